"""Plots to judge a fit and a fill by."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage, special

from gmrfselect.arrays import Array
from gmrfselect.grids import dependence
from gmrfselect.grids.model import FittedModel
from gmrfselect.io.axes import Axis
from gmrfselect.io.map_view import MapView, north_up
from gmrfselect.lattice.moments import node_orders
from gmrfselect.lattice.neighborhoods import nested
from gmrfselect.plots import style
from gmrfselect.plots.selection import draw_dimension_jump

_LARGEST_SIDE = 1024  # cells drawn along an axis


@style.styled()
def diagnostics(fit: FittedModel, centred: Array, mean: Array, grid_axes: Sequence[Axis]) -> Figure:
    """The maps show the first observation and, of a volume, its middle slice."""
    figure, (data, stencil, method, variogram, residual, quantiles) = style.panels(6, 3, 3.7, 3.1)
    first = centred[0]
    show_map(data, first + mean, grid_axes, "Data")
    _show_by_offset(stencil, fit.theta, grid_axes, "Stencil theta")
    if fit.method == "multiscale":
        lag = dependence.lag_in_view(fit)
        _show_by_offset(method, fit.correlation(lag), grid_axes, "Fitted correlation")
    else:
        _selection(method, fit)
    _variograms(variogram, fit, centred, grid_axes)
    errors = _residuals(fit, first)
    title = "Residuals / conditional std. dev."
    show_map(residual, errors, grid_axes, title, cmap="RdBu_r", vmin=-3.5, vmax=3.5)
    known = errors[np.isfinite(errors)]
    if len(known):
        levels = (np.arange(min(len(known), 500)) + 0.5) / min(len(known), 500)
        quantiles.plot(special.ndtri(levels), np.quantile(known, levels), ".")
    quantiles.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    quantiles.set(title="Residual quantiles", xlabel="standard normal", ylabel="observed")
    return figure


def _residuals(fit: FittedModel, x: Array) -> Array:
    """At observed cells, with the gaps filled; NaN where the neighborhood leaves a window."""
    filled = fit._gmrf.fill(x, with_std=False)[0]
    torus = fit.boundary == "torus"
    # Beyond the selected neighborhood the coefficients are small, and a mirror image will do.
    errors = x - ndimage.correlate(filled, fit.theta, mode="wrap" if torus else "mirror")
    if not torus:
        models = nested(x.ndim, fit.isotropic, fit.dimension)
        errors[node_orders(models, x.shape) < fit.order] = np.nan
    return errors / np.sqrt(fit.sigma2)


def show_map(
    axes: Any, values: Array, grid_axes: Sequence[Axis], title: str, **colours: Any
) -> None:
    """Draw one observation: north up and in its own coordinates, or as a line if it is a series."""
    axes.set_title(title)
    if values.ndim == 1:
        axis = grid_axes[0] if grid_axes else Axis()
        along = axis.coordinates if axis.step else np.arange(len(values))
        axes.plot(along, values, linewidth=0.6)
        axes.set_xlabel(style.literal(axis.name) if axis.step and axis.name else "cell")
        return
    view = north_up(grid_axes, values.shape)
    plane = _plane(values, view)
    rows, columns = (1 + (side - 1) // _LARGEST_SIDE for side in plane.shape)
    image = axes.imshow(plane[::rows, ::columns], **view.image_options, **colours)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    view.label(axes)


def _show_by_offset(axes: Any, table: Array, grid_axes: Sequence[Axis], title: str) -> None:
    """Turned as the maps are. Offsets count along the grid's own axes, as in the summary."""
    axes.set_title(title)
    if table.ndim == 1:
        axes.plot(np.arange(len(table)) - len(table) // 2, table, "o")
        axes.set_xlabel("offset")
        return
    turn = north_up(grid_axes, table.shape)
    height, width = np.array(_plane(table, turn).shape) / 2
    top, left = (height if 0 in turn.flipped else -height), (width if 1 in turn.flipped else -width)
    view = replace(turn, extent=(left, -left, -top, top), aspect="equal")
    image = style.show_signed(axes, _plane(table, view), **view.image_options)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    down, across = ("column", "row") if turn.transposed else ("row", "column")
    axes.set(xlabel=f"{across} offset", ylabel=f"{down} offset")
    axes.locator_params(integer=True, min_n_ticks=1)


def _plane(values: Array, view: MapView) -> Array:
    return view.orient(values if values.ndim == 2 else values[len(values) // 2])


def _selection(axes: Any, fit: FittedModel) -> None:
    path = fit.path
    if fit.method in ("aic", "bic"):
        axes.plot(path["dimension"], path["criterion"], "o-")
        axes.axvline(fit.dimension, color=style.RED, linestyle="--", label="selected")
        axes.set(title="Likelihood", xlabel="dimension", ylabel="-2 log-likelihood")
    elif "weight" in path:
        axes.bar(path["order"], path["weight"], label="weight in the average")
        axes.set(title="Neighborhoods averaged", xlabel="order", ylabel="weight")
        axes.locator_params(axis="x", integer=True)
    else:
        draw_dimension_jump(
            axes,
            criteria=path["criterion"].to_numpy(),
            dimensions=path["dimension"].to_numpy(),
            nodes=path["nodes"].to_numpy(),
            used=fit._penalty or 0,
        )
        axes.axhline(fit.dimension, color=style.GREEN, linewidth=0.8, label="this fit")
        axes.set_title("Dimension jump")
    axes.legend()


def _variograms(axes: Any, fit: FittedModel, centred: Array, grid_axes: Sequence[Axis]) -> None:
    """A multiscale fit claims every scale, so it is shown out to long lags, on log axes."""
    multiscale = fit.method == "multiscale"
    reach = int(
        np.clip(max(centred.shape[1:]) // 3, 2, dependence.most_lag(fit) if multiscale else 15)
    )
    lags = np.unique(np.geomspace(1, reach, 12).round()) if multiscale else np.arange(1, reach + 1)
    implied = fit.variogram(reach)
    for axis, colour in zip(range(implied.ndim), style.COLOURS, strict=False):
        x = np.moveaxis(centred, axis + 1, 0)
        usable = lags[lags < len(x)].astype(int)
        squares = (np.ma.masked_invalid((x[lag:] - x[:-lag]) ** 2) for lag in usable)
        empirical = [float(np.ma.filled(s.mean(), np.nan)) / 2 for s in squares]
        name = dependence.axis_name(axis, implied.ndim, grid_axes)
        axes.plot(usable, empirical, "o", color=colour, label=name)
        axes.plot(range(1, reach + 1), dependence.along(implied, axis)[1:], color=colour)
    axes.set(title="Variogram: data (dots), fit (lines)", xlabel="lag", ylabel="semivariance")
    if multiscale:
        axes.set(xscale="log", yscale="log")
        style.plain_log_ticks(axes.xaxis)
        style.plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", integer=True)
    axes.legend(loc="lower right")


@style.styled()
def fill_maps(
    given: Array, filled: Array, std: Array, grid_axes: Sequence[Axis], title: str
) -> Figure:
    """One observation with its gaps, its fill, and the fill's standard deviation."""
    figure, (data, fill, doubt) = style.panels(3, 3, 4.0, 3.4)
    figure.suptitle(style.literal(title))
    colours = {"vmin": np.nanmin(filled), "vmax": np.nanmax(filled)}
    show_map(data, given, grid_axes, "Data (gaps are white)", **colours)
    show_map(fill, filled, grid_axes, "Filled", **colours)
    in_gaps = std if std.ndim == 1 else np.where(np.isnan(given), std, np.nan)
    show_map(doubt, in_gaps, grid_axes, "Standard deviation of the fill", cmap="magma_r", vmin=0)
    return figure
