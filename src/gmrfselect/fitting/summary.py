"""A fit in words."""

import textwrap
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from gmrfselect.lattice import neighborhoods

if TYPE_CHECKING:
    from gmrfselect.fitting.result import Fit

_METHODS = {
    "adaptive": "adaptive (shrinkage over neighborhoods)",
    "cls": "conditional least squares",
    "aic": "maximum likelihood with AIC",
    "bic": "maximum likelihood with BIC",
}
_GAPS = {
    "dropped": "nodes with a missing neighbor were dropped",
    "em": "imputed by EM, so every observed cell is a node",
}


def summarise(fit: "Fit") -> str:
    cells = fit.n * prod(fit.shape)
    grid = " x ".join(map(str, fit.shape))
    weight = f", weight {fit.weights[fit.order]:.2f}" if "weight" in fit.path else ""
    mean = f" {fit._trend.coefficients.item():.6g}" if fit._trend.kind == "mean" else ""
    facts = {
        "Grid": f"{grid} {fit.boundary}" + (f", {fit.n} observations" if fit.n > 1 else ""),
        "Gaps": f"{cells - fit._observed:,} cells; {_GAPS[fit.gaps]}"
        if fit.gaps in _GAPS
        else "none",
        "Trend": fit._trend.kind + mean,
        "Method": f"{_METHODS[fit.method]}, {'isotropic' if fit.isotropic else 'anisotropic'}",
        "Neighborhood": f"order {fit.order}, dimension {fit.dimension}{weight}, "
        f"{fit.path['nodes'][fit.order]:,} nodes (largest tried: {fit.path['dimension'].iloc[-1]})",
        "Conditional variance": f"{fit.sigma2:.4g} (of a variance of {fit._variance:.4g})",
    }
    lines = [f"{name:<22}{value}" for name, value in facts.items()]
    return "\n".join([*lines, *_coefficients(fit), *_notes(fit)])


def _coefficients(fit: "Fit") -> list[str]:
    if not fit.dimension:
        return ["", "No neighbor was selected: the cells look independent."]
    torus = fit.shape if fit.boundary == "torus" else None
    models = neighborhoods.nested(len(fit.shape), fit.isotropic, fit.dimension, torus)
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


def _notes(fit: "Fit") -> list[str]:
    notes = []
    if "weight" in fit.path:
        notes.append(
            "theta also has shrunk coefficients beyond this neighborhood. The standard errors are "
            "those of least squares within it, before shrinkage."
        )
    if fit.on_boundary:
        notes.append(
            "The fit lies on the boundary of validity, as is usual for smooth data: its precision "
            "is singular, and the standard errors are only a guide. Gaps are still filled exactly. "
            "Samples and the implied correlation add the least ridge that keeps the variance "
            "within the data's."
        )
    return [f"\n{textwrap.fill(note, 88)}" for note in notes]
