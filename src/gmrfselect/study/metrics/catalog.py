"""The metrics that a study can name. A new one is an entry here, and needs no other edit."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gmrfselect.study.drawing.sources import python_function
from gmrfselect.study.metrics import parameters, predictions, structure
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.plugins import loading

# A built-in metric's name; or a user's function, alone or with `name`, `average` and its options.
MetricEntry = str | dict[str, Any]
_OWN_KEYS = ("metric", "name", "average")

_of_predictions = partial(Metric, needs_predictions=True)

AT_A_LEVEL: dict[str, Callable[[float], Metric]] = {
    "interval_score": lambda level: _of_predictions(
        label="Interval score",
        meaning=f"The width of a hidden cell's {100 * level:g}% interval, plus "
        f"{2 / (1 - level):.3g} times the distance by which it misses; lower is better.",
        measure=predictions.interval_score,
        scaled=True,
    ),
    "coverage": lambda level: _of_predictions(
        label="Coverage",
        meaning=f"The share of hidden cells inside their {100 * level:g}% intervals; it should be "
        f"{level:g}.",
        measure=predictions.coverage,
        average="share",
        nominal=level,
    ),
}

METRICS = {
    "risk": Metric(
        label="Risk",
        meaning="How much worse the fit is than the truth: the excess squared error in predicting "
        "a cell from the others or, on a free boundary, twice the Kullback-Leibler divergence.",
        measure=structure.loss,
        scaled=True,
    ),
    "frobenius": Metric(
        label="Squared distance",
        meaning="The squared distance from the true weights, or from the true precision matrix.",
        measure=structure.frobenius,
        scaled=True,
    ),
    "bias": Metric(
        label="Bias",
        meaning="The risk of the best weights on the neighborhood that the method used.",
        measure=structure.bias,
        scaled=True,
    ),
    "variance": Metric(
        label="Variance",
        meaning="The part of the risk that comes from estimating the weights.",
        measure=structure.variance,
        scaled=True,
    ),
    "scaled_variance": Metric(
        label="Scaled variance",
        meaning="The part of the risk that comes from estimating the weights, times the number of "
        "values in a replicate.",
        measure=structure.scaled_variance,
    ),
    "dimension": Metric(
        label="Dimension",
        meaning="The number of free weights in the selected neighborhood.",
        measure=structure.dimension,
    ),
    "asymptotic_variance": Metric(
        label="Asymptotic variance",
        meaning="The limit of the scaled variance in the selected neighborhood, as the data grow.",
        measure=structure.asymptotic_variance,
    ),
    "largest_eigenvalue": Metric(
        label="Largest eigenvalue",
        meaning="The largest eigenvalue that I - C(theta) can have for valid weights on the "
        "selected neighborhood.",
        measure=structure.largest_eigenvalue,
    ),
    "true_neighborhood": Metric(
        label="True neighborhood",
        meaning="How often the selected neighborhood is the smallest that holds the true one.",
        measure=structure.true_neighborhood,
        average="share",
    ),
    "correct_zeros": Metric(
        label="Correct zeros",
        meaning="The share of the true precision matrix's zeros that the estimate has too.",
        measure=structure.correct_zeros,
    ),
    "correct_nonzeros": Metric(
        label="Correct non-zeros",
        meaning="The share of the true links between sites that the estimate has too.",
        measure=structure.correct_nonzeros,
    ),
    "rmse": _of_predictions(
        label="RMSE",
        meaning="The root mean squared error of the predictions of hidden cells; lower is better.",
        measure=predictions.rmse,
        average="root",
        scaled=True,
    ),
    "mae": _of_predictions(
        label="MAE",
        meaning="The mean absolute error of the predictions of hidden cells; lower is better.",
        measure=predictions.mae,
        scaled=True,
    ),
    "crps": _of_predictions(
        label="CRPS",
        meaning="The continuous ranked probability score of hidden cells, which judges a "
        "prediction and its standard deviation together; lower is better.",
        measure=predictions.crps,
        scaled=True,
    ),
    **{name: metric(0.95) for name, metric in AT_A_LEVEL.items()},
    "seconds": Metric(
        label="Seconds",
        meaning="The CPU time of one fit, with its predictions; a rerun will change it.",
        measure=lambda fitted: np.full(len(fitted.replicates), fitted.seconds),
        timed=True,
    ),
}

# Not measured on a replicate, but derived from the losses of every candidate.
ORACLE_METRICS = {
    "oracle_risk": Metric(
        label="Oracle risk",
        meaning="The risk of the one candidate that does best over all replicates.",
        scaled=True,
    ),
    "oracle_ratio": Metric(
        label="Risk over the oracle's",
        meaning="The risk divided by that of the best single candidate; 1 means no loss from "
        "having to choose.",
        average="ratio",
        nominal=1.0,
    ),
}

# NAME_bias and so on, for any parameter NAME and any level (Morris, White and Crowther, 2019).
PARAMETER_METRICS: dict[str, Callable[[str, float], Metric]] = {
    "bias": lambda name, level: Metric(
        label=f"Bias of {name}",
        meaning=f"The mean of the estimated {name} less the true one; it should be 0.",
        derive=parameters.error,
        scaled=True,
        nominal=0.0,
        signed=True,
    ),
    "rmse": lambda name, level: Metric(
        label=f"RMSE of {name}",
        meaning=f"The root mean squared error of the estimated {name}; lower is better.",
        derive=lambda found: abs(parameters.error(found)),
        average="root",
        scaled=True,
    ),
    "median": lambda name, level: Metric(
        label=f"Median of {name}",
        meaning=f"The median of the estimated {name}.",
        derive=lambda found: found.estimate,
        average="median",
        scaled=True,
        signed=True,
    ),
    "sd": lambda name, level: Metric(
        label=f"Empirical SE of {name}",
        meaning=f"The standard deviation of the estimated {name}, or of its error if the truth "
        "differs by replicate.",
        derive=parameters.deviation,
        average="spread",
        scaled=True,
    ),
    "se": lambda name, level: Metric(
        label=f"Model SE of {name}",
        meaning=f"The root mean square of the standard errors reported for {name}; it should be "
        "near the empirical one.",
        derive=lambda found: found.standard_error,
        average="root",
        scaled=True,
    ),
    "coverage": lambda name, level: Metric(
        label=f"Coverage of {name}",
        meaning=f"How often the true {name} lies in its {100 * level:g}% interval; it should be "
        f"{level:g}.",
        derive=parameters.coverage,
        average="share",
        nominal=level,
    ),
    "width": lambda name, level: Metric(
        label=f"Width for {name}",
        meaning=f"The mean length of the {100 * level:g}% interval for {name}.",
        derive=parameters.width,
        scaled=True,
    ),
    "rejection": lambda name, level: Metric(
        label=f"Rejection of {name} = 0",
        meaning=f"How often a test at {100 * (1 - level):g}% rejects {name} = 0: the size if that "
        "is true, and otherwise the power.",
        derive=partial(parameters.rejection, name, level),
        average="share",
        nominal=round(1 - level, 12),  # of a size; a power is read against it too
    ),
}
AGAINST_TRUTH = ("_bias", "_rmse", "_coverage")  # the others need no true value


def reference_of(entry: MetricEntry) -> str:
    return entry if isinstance(entry, str) else entry["metric"]


def name_of(entry: MetricEntry) -> str:
    usual = loading.function_name(reference_of(entry))
    return usual if isinstance(entry, str) else entry.get("name", usual)


def options_of(entry: MetricEntry) -> dict[str, Any]:
    keys = {} if isinstance(entry, str) else entry
    return {key: value for key, value in keys.items() if key not in _OWN_KEYS}


def parameter_of(entry: MetricEntry) -> str | None:
    """The NAME of a built-in metric such as NAME_bias."""
    match = re.fullmatch(rf"(\w+)_({'|'.join(PARAMETER_METRICS)})", reference_of(entry))
    return match[1] if match else None


def entries(listed: list[MetricEntry], folder: str, level: float) -> dict[str, Metric]:
    """By name, from the risk on."""
    return {name_of(one): metric_of(one, folder, level) for one in ["risk", *listed]}


def metric_of(entry: MetricEntry, folder: str, level: float = 0.95) -> Metric:
    reference = reference_of(entry)
    if reference in AT_A_LEVEL:
        return AT_A_LEVEL[reference](level)
    if reference in METRICS:
        return METRICS[reference]
    if parameter := parameter_of(entry):
        metric = PARAMETER_METRICS[reference.rpartition("_")[2]](parameter, level)
        return replace(metric, parameter=parameter)
    from gmrfselect.study.metrics.users import UserMetric

    name, function = name_of(entry), python_function(reference, folder)
    average: Any = "mean" if isinstance(entry, str) else entry.get("average", "mean")
    measure = UserMetric(name, function, options_of(entry), is_share=average == "share")
    first_paragraph = (inspect.getdoc(function) or "").partition("\n\n")[0]
    return Metric(
        label=name,
        meaning=" ".join(first_paragraph.split()) or f"The value of {reference}.",
        measure=measure,
        average=average,
        signed=average == "mean",
        needs_predictions="result" in measure.inputs,
        is_users=True,
    )
