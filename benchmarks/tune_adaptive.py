"""Tune the adaptive estimator's prior on fields drawn at random.

None of them is in workflow/studies/adaptive.yaml, on which the estimator is reported.
Prints the constants for `strength_chain.Prior`; takes about ten minutes.
It starts from the present ones, which are rounded from an early stop: going on gained about 1%
and made the chain nearly deterministic.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from gmrfselect import InputError
from gmrfselect.estimators.neighborhood import shrinkage, slope
from gmrfselect.estimators.neighborhood.strength_chain import Prior
from gmrfselect.fields.models import checked_model
from gmrfselect.fields.truth import place
from gmrfselect.lattice import moments, neighborhoods, regression

SCENARIOS, REPLICATES = 160, 48
PROBABILITIES = ("stop", "spike", "isotropic", "memory", "second_memory")


class Case(NamedTuple):
    field: dict
    truth: object
    moments: moments.Moments
    effects: shrinkage.Effects
    cls: float
    oracle: float


def log_uniform(rng, low, high):
    return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 3)


def random_field(rng, isotropic):
    model = rng.choice(
        ["exponential", "matern", "spherical", "circular", "gaussian", "wave", "gmrf-disc"],
        p=[0.15, 0.27, 0.12, 0.1, 0.1, 0.1, 0.16],
    ).item()
    if model == "gmrf-disc":
        radius, neighbors = [(1, 4), (1.5, 8), (2, 12), (3, 28), (4, 48)][rng.integers(5)]
        return {"model": model, "radius": radius, "phi": rng.uniform(0.05, 0.97) / neighbors}
    low, high = {"wave": (0.2, 2), "gaussian": (0.6, 3), "matern": (0.7, 8)}.get(model, (1.2, 12))
    field = {"model": model, "range": log_uniform(rng, low, high)}
    if model == "matern":
        field["kappa"] = log_uniform(rng, 0.04, 2.5)
    if rng.random() < (0.6 if model in ("wave", "gaussian") else 0.2):
        field["nugget"] = log_uniform(rng, 0.005, 0.5)
    if not isotropic and rng.random() < 0.7:
        field["anisotropy"] = log_uniform(rng, 1.2, 4)
        field["angle"] = rng.uniform(0, 180) if rng.random() < 0.7 else 0
    return field


def random_case(rng):
    isotropic = bool(rng.random() < 0.55)
    field = random_field(rng, isotropic)
    side = round(log_uniform(rng, 15, 32 if field["model"] == "wave" else 100))
    truth = place(checked_model(field), (side, side), "window")
    models = neighborhoods.for_lattice(truth.shape, "window", isotropic)
    found = moments.moments(models, truth.sampler.draw(rng.spawn(REPLICATES), 1))
    path = regression.valid_path(found)
    shapes = models.dimensions / path.nodes
    jump = slope.largest_jump(slope.slope_path(path.criteria, shapes), models.dimensions)
    losses = truth.path_loss(models, path.coefficients)
    selected = losses[np.arange(REPLICATES), slope.select(path.criteria, shapes, 2 * jump)]
    effects = shrinkage.orthogonal_effects(found)
    return Case(field, truth, found, effects, selected.mean(), losses.mean(axis=0).min())


def random_cases(seed):
    rng, cases = np.random.default_rng(seed), []
    while len(cases) < SCENARIOS:
        try:
            case = random_case(rng)
        except InputError:  # a long range on a large window has no exact sampler
            continue
        if case.oracle > 1e-6:
            cases.append(case)
    return cases


def risk(case, prior):
    """Before the projection on valid stencils, which is slow and changes little."""
    models, fit = case.moments.models, case.effects.fit
    factors, _ = shrinkage.posterior(models, case.effects, prior)
    coefficients = ((factors * fit.effects)[:, None] @ fit.whitener)[:, 0]
    return case.truth.path_loss(models, coefficients).mean()


def objective(cases, prior):
    """The mean log risk over the oracle's, and a price on coming near the slope heuristic."""
    risks = np.array([risk(case, prior) for case in cases])
    over_cls = np.log(risks / [case.cls for case in cases])
    over_oracle = np.log(risks / [case.oracle for case in cases])
    return over_oracle.mean() + 3 * np.maximum(over_cls + 0.15, 0).mean()


def encode(prior):
    return [
        value if name.endswith("mean") else (logit if name in PROBABILITIES else np.log)(value)
        for name, value in dataclasses.asdict(prior).items()
    ]


def decode(vector):
    names = [field.name for field in dataclasses.fields(Prior)]
    return Prior(
        *(
            float(v if name.endswith("mean") else (expit if name in PROBABILITIES else np.exp)(v))
            for name, v in zip(names, vector, strict=True)
        )
    )


def tune(cases):
    return minimize(
        lambda vector: objective(cases, decode(vector)),
        encode(Prior()),
        method="L-BFGS-B",
        options={"maxiter": 12, "eps": 1e-4},
    )


if __name__ == "__main__":
    best = tune(random_cases(seed=1))
    print(decode(best.x), f"objective {best.fun:.3f}")
