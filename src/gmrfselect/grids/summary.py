"""A fit in words."""

import textwrap
from math import prod

import numpy as np

from gmrfselect.grids import dependence
from gmrfselect.grids.model import FittedModel
from gmrfselect.lattice import neighborhoods, stencils

_METHODS = {
    "multiscale": "multiscale",
    "adaptive": "adaptive (shrinkage over neighborhoods)",
    "cls": "conditional least squares",
    "aic": "maximum likelihood with AIC",
    "bic": "maximum likelihood with BIC",
}
_GAPS = {
    "dropped": "nodes with a missing neighbor were dropped",
    "em": "imputed by EM, so every observed cell is a node",
}


def summarise(fit: FittedModel) -> str:
    cells = fit.n * prod(fit.shape)
    grid = " x ".join(map(str, fit.shape))
    weight = f", weight {fit.weights[fit.order]:.2f}" if "weight" in fit.path else ""
    mean = f" {fit._trend.coefficients.item():.6g}" if fit._trend.kind == "mean" else ""
    multiscale = fit.method == "multiscale"
    gaps = f"{cells - fit._observed:,} cells"
    if fit.gaps in _GAPS and not multiscale:
        gaps += f"; {_GAPS[fit.gaps]}"
    # Least squares can be far wrong about all but the nearest cells, so it is not asked.
    facts = dependence.in_words(fit) if multiscale else {}
    facts |= {
        "Grid": f"{grid} {fit.boundary}" + (f", {fit.n} observations" if fit.n > 1 else ""),
        "Gaps": gaps if fit.gaps in _GAPS else "none",
        "Trend": fit._trend.kind + mean,
        "Method": f"{_METHODS[fit.method]}, {'isotropic' if fit.isotropic else 'anisotropic'}",
        "Neighborhood": f"order {fit.order}, dimension {fit.dimension}{weight}, "
        f"{fit.path['nodes'][fit.order]:,} nodes (largest tried: {fit.path['dimension'].iloc[-1]})",
        "Conditional variance": f"{fit.sigma2:.4g} (of a variance of {fit._variance:.4g})",
    }
    if fit.transform:
        facts["Transform"] = f"{fit.transform}; this summary is on that scale"
    if multiscale:
        reach = np.abs(stencils.offsets(fit.theta.shape)[fit.theta != 0]).max(initial=0)
        facts["Neighborhood"] = f"{np.count_nonzero(fit.theta)} cells, up to {reach} away"
    lines = [f"{name:<22}{value}" for name, value in facts.items()]
    return "\n".join([*lines, *_coefficients(fit), *_notes(fit)])


def _coefficients(fit: FittedModel) -> list[str]:
    torus = fit.shape if fit.boundary == "torus" else None
    models = neighborhoods.nested(len(fit.shape), fit.isotropic, fit.dimension, torus)
    if fit.method == "multiscale":
        tried = int(fit.path["dimension"].iloc[-1])
        models = neighborhoods.nested(len(fit.shape), fit.isotropic, tried, torus)
        models = models.up_to(min(len(models) - 1, 3))
    if not len(models.basis):
        return ["", "No neighbor was selected: the cells look independent."]
    axes = {1: "lag", 2: "rows, columns", 3: "axes 0, 1, 2"}[len(fit.shape)]
    lines = ["", f"{f'Offset ({axes})':<24}{'theta':>9}{'std. error':>12}"]
    for orbit in models.pooling[1:]:
        offset = models.offsets[np.flatnonzero(orbit)[-1]]
        cell = tuple(offset + np.array(fit.theta.shape) // 2)
        error = fit.standard_errors[cell]
        name = "(" + ", ".join(map(str, offset)) + ")"
        lines.append(
            f"{name:<24}{fit.theta[cell]:>9.4f}{'-' if np.isnan(error) else f'{error:.4f}':>12}"
        )
    shared = "rotations and reflections share" if fit.isotropic else "opposite shares"
    return [*lines, f"Each offset's {shared} its coefficient."]


def _notes(fit: FittedModel) -> list[str]:
    notes = []
    if fit.method == "multiscale":
        notes.append(
            "theta weighs each neighbor in predicting a cell; only the nearest are listed. The "
            "standard errors are those of least squares, and only a guide."
        )
    elif "weight" in fit.path:
        notes.append(
            "theta also has shrunk coefficients beyond this neighborhood. The standard errors are "
            "those of least squares within it, before shrinkage."
        )
    if fit.on_boundary:
        notes.append(
            "The fit lies on the boundary of validity, as is usual for smooth data: its precision "
            "is singular, and the standard errors are only a guide. It predicts a cell from its "
            "neighbors well. For wide gaps, samples and correlations, use the method 'multiscale'."
        )
    return [f"\n{textwrap.fill(note, 88)}" for note in notes]
