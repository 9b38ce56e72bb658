"""Draw the pictures of the README and of the page of concepts.

python docs/scripts/pictures.py [NAME ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib import cbook
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

import gmrfselect
from gmrfselect.fields.models import checked_model
from gmrfselect.fields.truth import place
from gmrfselect.plots import style
from gmrfselect.plots.style import BLUE, GREEN, GREY, RED

IMAGES = Path(__file__).resolve().parents[1] / "images"
HOLES = [(35, 45, 16), (110, 60, 9), (75, 115, 12), (30, 160, 6), (125, 160, 14)]


def overview():
    """The raster of docs/grids.md, filled, and a study on the same terrain."""
    truth = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:160, :200].astype(float)
    rows, columns = np.indices(truth.shape)
    x = truth.copy()
    for row, column, radius in HOLES:
        x[np.hypot(rows - row, columns - column) < radius] = np.nan
    filled, std = gmrfselect.fit(x).predict(x, return_std=True)

    figure = style.new_figure(7.6, 3.9)
    above, below = figure.subfigures(2, height_ratios=[1.25, 1])
    given, fill, doubt = above.subplots(1, 3)
    heights = {"cmap": "viridis", "vmin": truth.min(), "vmax": truth.max()}
    show(given, x, "A map of heights, with holes", **heights)
    image = show(fill, filled, "The holes filled", **heights)
    above.colorbar(image, ax=[given, fill], shrink=0.76, label="height (m)", pad=0.02)
    margin = np.where(std > 0, 1.96 * std, np.nan)
    image = show(doubt, margin, "How far off the fill may be", cmap="magma_r", vmin=0)
    above.colorbar(image, ax=doubt, shrink=0.76, label="± m, at 95%")

    below.suptitle("Which method fills best? A study hides 20 sets of patches on this map")
    errors, coverages = below.subplots(1, 2, sharey=True)
    scores = _study_of(truth)
    _bars(errors, scores["rmse"], "typical error (root mean square, m)")
    _bars(coverages, 100 * scores["coverage"], "hidden heights within their 95% interval (%)")
    coverages.axvline(95, color="black", linestyle=":")
    coverages.set_xlim(0, 100)
    errors.invert_yaxis()
    return figure


def _study_of(truth):
    """For each metric, a table of every method's estimate and interval."""
    names = ["multiscale", "kriging", "thin-plate", "harmonic", "inverse-distance"]
    methods = {name: {"estimator": name} for name in names}
    # As in the study of filling.
    methods["kriging"] |= {
        "family": "matern",
        "variogram": "matheron",
        "max_lag": 12,
        "nugget": True,
    }
    with TemporaryDirectory() as folder:
        np.save(file := Path(folder, "terrain.npy"), truth)
        scenario = {
            "name": "terrain",
            "data": {"file": str(file)},
            "missing": {"pattern": "blobs", "share": 0.1, "size": 15},
        }
        study = {
            "study": "overview",
            "seed": 1,
            "replicates": 20,
            "metrics": ["rmse", "coverage"],
            "methods": methods,
            "scenarios": [scenario],
        }
        rows = gmrfselect.run_study(study, progress=False).set_index("method")
    return {
        metric: found[["estimate", "ci_low", "ci_high"]].reindex(names)
        for metric, found in rows.groupby("metric")
    }


def _bars(axes, scores, label):
    names = [f"{name} (our default)" if name == "multiscale" else name for name in scores.index]
    reach = [scores.estimate - scores.ci_low, scores.ci_high - scores.estimate]
    colours = [BLUE if name == "multiscale" else GREY for name in scores.index]
    axes.barh(names, scores.estimate.fillna(0), xerr=reach, color=colours, height=0.65)
    for position in np.flatnonzero(scores.estimate.isna()):
        axes.text(1, position, "gives no intervals", va="center", color="dimgrey")
    axes.set_xlabel(label)


def fields():
    shown = {
        "exponential, range 1": {"model": "exponential", "range": 1},
        "exponential, range 8": {"model": "exponential", "range": 8},
        "Matérn, range 4, κ = 2": {"model": "matern", "range": 4, "kappa": 2},
        "the same, anisotropy 4": {"model": "matern", "range": 4, "kappa": 2, "anisotropy": 4},
    }
    figure = style.new_figure(7.6, 2.1)
    for axes, (title, field) in zip(figure.subplots(1, 4), shown.items(), strict=True):
        sampler = place(checked_model(field), (64, 64), "window").sampler
        show(axes, sampler.draw([np.random.default_rng(0)], 1)[0, 0], title)
    return figure


def stencil():
    figure = style.new_figure(6.4, 3.1)
    left, right = figure.subplots(1, 2)
    squared = np.sum((np.indices((7, 7)) - 3) ** 2, axis=0)
    orders = np.searchsorted(np.unique(squared), squared)
    show(left, orders, "The order at which each cell enters", cmap="Blues_r", vmin=-4)
    _label(left, orders, "{}")
    weights = gmrfselect.approximate({"model": "matern", "range": 3, "kappa": 1}, order=4).theta
    weights = np.pad(weights, 1)
    show(right, weights, "A stencil of order 4", cmap="RdBu_r", vmin=-0.7, vmax=0.7)
    _label(right, weights, "{:.2f}")
    for axes in (left, right):
        axes.add_patch(Rectangle((2.5, 2.5), 1, 1, color="black"))
    return figure


def boundaries():
    figure = style.new_figure(6.4, 3.1)
    window, torus = figure.subplots(1, 2)
    offsets = np.argwhere(np.sum((np.indices((5, 5)) - 2) ** 2, axis=0) <= 4) - 2
    inner = np.pad(np.ones((6, 6)), 2)
    panels = [(window, "A window", inner, (2, 2)), (torus, "A torus", np.ones((10, 10)), (0, 1))]
    palette = ListedColormap(["white", "#D5E8F4", BLUE, "black"])
    for axes, title, cells, centre in panels:
        cells[*((centre + offsets) % 10).T] = 2
        cells[centre] = 3
        axes.pcolormesh(cells[::-1], cmap=palette, vmin=0, vmax=3, edgecolors=GREY, linewidth=0.4)
        axes.set(title=title, aspect="equal")
        axes.set_axis_off()
        axes.use_sticky_edges = False  # or the outer lines are cut off
        axes.margins(0.01)
    names = {3: "a cell", 2: "its neighbors", 1: "the other nodes", 0: "not nodes"}
    keys = [Rectangle((0, 0), 1, 1, facecolor=palette(k), edgecolor=GREY) for k in names]
    figure.legend(keys, names.values(), loc="outside lower center", ncols=4)
    return figure


def risk():
    orders = list(range(1, 14))
    cls = {"estimator": "cls", "isotropic": True}
    field = {"model": "spherical", "range": 3}
    study = {
        "study": "risk",
        "seed": 1,
        "replicates": 300,
        "methods": {"chosen": cls} | {f"order-{k}": cls | {"order": k} for k in orders},
        "scenarios": [{"name": "spherical", "field": field, "shape": [20, 20]}],
    }
    rows = gmrfselect.run_study(study, progress=False)
    risks = rows[rows.metric == "risk"].set_index("method").estimate
    fixed = np.array([risks[f"order-{k}"] for k in orders])
    bias = [gmrfselect.approximate(field, k, isotropic=True).bias for k in orders]

    figure = style.new_figure(5.6, 3.1)
    axes = figure.subplots()
    axes.plot(orders, fixed, "o-", color=BLUE, label="risk of each order")
    axes.plot(orders, bias, "o-", color=GREEN, label="its bias")
    axes.axhline(risks["chosen"], color=RED, linestyle="--", label="risk of the order cls selects")
    axes.plot(orders[fixed.argmin()], fixed.min(), "k*", markersize=12, label="the oracle")
    axes.set(xlabel="order of the neighborhood", ylabel="excess mean squared error", xticks=orders)
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left")
    return figure


def show(axes, values, title, **options):
    axes.set(title=title, xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color=GREY)
    return axes.imshow(values, **options)


def _label(axes, values, pattern):
    for row, column in np.argwhere(values):
        axes.text(column, row, pattern.format(values[row, column]), ha="center", va="center")


PICTURES = {draw.__name__: draw for draw in (overview, fields, stencil, boundaries, risk)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        with style.styled():
            style.save(PICTURES[name](), IMAGES / f"{name}.png")
        print(f"Drew {name}.png")
