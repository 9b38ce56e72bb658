"""One page of plots to judge a fit by."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage, special

from gmrfselect.arrays import Array
from gmrfselect.lattice import stencils
from gmrfselect.lattice.moments import node_orders
from gmrfselect.lattice.neighborhoods import nested
from gmrfselect.plots import style
from gmrfselect.plots.selection import draw_dimension_jump

if TYPE_CHECKING:
    from gmrfselect.fitting.result import Fit

_LARGEST_SIDE = 1024  # cells drawn along an axis


@style.styled()
def diagnostics(fit: "Fit", centred: Array) -> Figure:
    """The maps show the first observation and, of a volume, its middle slice."""
    figure, (data, stencil, selection, variogram, residual, quantiles) = style.panels(
        6, 3, 3.7, 3.1
    )
    first = centred[0]
    _show(data, first + fit._trend.on(first.shape), "Data", signed=False)
    _show(stencil, fit.theta, "Stencil theta", signed=True, centred=True)
    _selection(selection, fit)
    _variograms(variogram, fit, centred)
    errors = _residuals(fit, first)
    _show(residual, errors, "Residuals / conditional std. dev.", signed=True)
    known = errors[np.isfinite(errors)]
    if len(known):
        levels = (np.arange(min(len(known), 500)) + 0.5) / min(len(known), 500)
        quantiles.plot(special.ndtri(levels), np.quantile(known, levels), ".")
    quantiles.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    quantiles.set(title="Residual quantiles", xlabel="standard normal", ylabel="observed")
    return figure


def _residuals(fit: "Fit", x: Array) -> Array:
    """At observed cells, with the gaps filled; NaN where the neighborhood leaves a window."""
    filled = fit._gmrf.fill(x, with_std=False)[0]
    torus = fit.boundary == "torus"
    # Beyond the selected neighborhood the coefficients are small, and a mirror image will do.
    errors = x - ndimage.correlate(filled, fit.theta, mode="wrap" if torus else "mirror")
    if not torus:
        models = nested(x.ndim, fit.isotropic, fit.dimension)
        errors[node_orders(models, x.shape) < fit.order] = np.nan
    return errors / np.sqrt(fit.sigma2)


def _show(axes: Any, values: Array, title: str, signed: bool, centred: bool = False) -> None:
    axes.set_title(title)
    start = -(np.array(values.shape) // 2) * centred
    if values.ndim == 1:
        axes.plot(start + np.arange(len(values)), values, "o" if centred else "-", linewidth=0.6)
        axes.set_xlabel("offset" if centred else "cell")
        return
    plane = values if values.ndim == 2 else values[len(values) // 2]
    (top, left), (rows, columns) = start[-2:] - 0.5, plane.shape
    options = {
        "extent": (left, left + columns, top + rows, top),
        "aspect": "equal" if max(plane.shape) <= 4 * min(plane.shape) else "auto",
    }
    shown = plane[:: 1 + (rows - 1) // _LARGEST_SIDE, :: 1 + (columns - 1) // _LARGEST_SIDE]
    image = style.show_signed(axes, shown, **options) if signed else axes.imshow(shown, **options)
    if signed and not centred:
        image.set_clim(-3.5, 3.5)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    axes.set(xlabel="column" + " offset" * centred, ylabel="row" + " offset" * centred)
    axes.locator_params(integer=True, min_n_ticks=1)


def _selection(axes: Any, fit: "Fit") -> None:
    path = fit.path
    if fit.method in ("aic", "bic"):
        axes.plot(path["dimension"], path["criterion"], "o-")
        axes.axvline(fit.dimension, color=style.RED, linestyle="--", label="selected")
        axes.set(title="Likelihood", xlabel="dimension", ylabel="-2 log-likelihood")
    else:
        columns = [path[name].to_numpy() for name in ("criterion", "dimension", "nodes")]
        draw_dimension_jump(axes, *columns, fit._penalty or 0)  # type: ignore[call-arg]
        axes.axhline(fit.dimension, color=style.GREEN, linewidth=0.8, label="this fit")
        axes.set_title("Dimension jump")
    axes.legend()


def _variograms(axes: Any, fit: "Fit", centred: Array) -> None:
    reach = int(np.clip(max(centred.shape[1:]) // 3, 2, 15))
    implied, lags = fit.variogram(reach), np.arange(1, reach + 1)
    along = stencils.offsets(implied.shape)
    for axis, colour in zip(range(implied.ndim), style.COLOURS, strict=False):
        x = np.moveaxis(centred, axis + 1, 0)
        squares = (np.ma.masked_invalid((x[lag:] - x[:-lag]) ** 2) for lag in lags[: len(x) - 1])
        empirical = [float(np.ma.filled(s.mean(), np.nan)) / 2 for s in squares]
        name = ("between rows", "between columns")[axis] if implied.ndim == 2 else f"axis {axis}"
        axes.plot(lags[: len(empirical)], empirical, "o", color=colour, label=name)
        on_axis = ~np.delete(along, axis, axis=-1).any(axis=-1) & (along[..., axis] > 0)
        axes.plot(lags, implied[on_axis], color=colour)
    axes.set(
        title="Variogram: empirical (dots), implied (lines)", xlabel="lag", ylabel="semivariance"
    )
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="lower right")
