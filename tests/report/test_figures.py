"""Every value is drawn where it is."""

import numpy as np
import plain
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.plots.selection import draw_dimension_jump
from gmrfselect.report.curves import Curve
from gmrfselect.report.figures import draw_figure
from gmrfselect.report.results import read_results

SIGNED = """
def weight_bias(estimate, truth): return estimate.sum() - truth.theta.sum()
def zero(estimate, truth): return 0
def negative(estimate, truth): return -1 - abs(estimate).sum()
"""
METRICS = ["weight_bias", "zero", "negative"]
NUGGETS = {
    "name": "nugget-{nugget}",
    "field": {"model": "exponential", "range": 3},
    "sweep": {"nugget": [0, 0.1, 0.5]},
    "shape": [12, 12],
}
SIZES = st.builds(
    lambda sign, power: sign * 10**power, st.sampled_from([-1, 0, 1, 1]), st.floats(-12, 6)
)


def visible(figure):
    """The marked points that lie within their axes."""
    points = []
    for axes in figure.axes:
        for line in axes.lines:
            if line.get_marker() != "None":
                marked = line.get_xydata()[line.get_markevery() or slice(None)]
                place = axes.transAxes.inverted().transform(axes.transData.transform(marked))
                points += marked[((place > 0) & (place < 1)).all(axis=1)].tolist()
    return points


@given(st.lists(SIZES, min_size=1, max_size=6), st.booleans(), st.booleans())
@example([0.0], True, False)
@example([1.01, 1.02], True, False)
def test_an_axis_holds_every_value_and_labels_some(values, log, keep_tiny):
    axes = style.new_figure(4, 3).add_subplot()
    axes.plot(values, [0] * len(values), "o")
    fit_axis(axes, "x", values, log=log, keep_tiny=keep_tiny)
    assert [x for x, _ in visible(axes.figure)] == values
    low, high = axes.get_xlim()
    assert sum(low <= tick <= high for tick in axes.get_xticks()) >= 2
    assert log or axes.get_xscale() == "linear"


def test_zero_and_negative_values_in_every_kind_of_figure(finished):
    figures = [
        {"kind": "risks", "metrics": METRICS},
        {"kind": "risks", "name": "linear", "log": "none"},
        {"kind": "curves", "x": "nugget", "metrics": ["risk", *METRICS], "slopes": True},
        {"kind": "published"},
        {"kind": "sensitivity", "baselines": ["cls"], "metrics": ["negative"]},
    ]
    study = plain.small_study(
        scenarios=[NUGGETS],
        metrics=[f"m.py:{name}" for name in METRICS],
        figures=figures,
        published="p.csv",
    )
    published = (
        "table,scenario,method,metric,value\n1,nugget-0,cls,negative,-3\n1,nugget-0,cls,risk,0"
        "\n1,nugget-0.5,cls,risk,0.05"
    )
    plan = finished(study, m_py=SIGNED, p_csv=published)
    rows = read_results(plan).rows

    def estimates(*metrics):
        return sorted(row.estimate for row in rows.values() if row.metric in metrics)

    assert sorted(x for x, _ in visible(draw_figure(plan, "risks"))) == estimates(*METRICS)
    assert draw_figure(plan, "linear").axes[0].get_xscale() == "linear"
    points = visible(draw_figure(plan, "curves"))
    assert sorted(y for _, y in points) == estimates("risk", *METRICS)
    assert {x for x, _ in points} == {0, 0.1, 0.5}
    ours = [rows["nugget-0", "cls", metric].estimate for metric in ("negative", "risk")]
    published = draw_figure(plan, "published")
    assert visible(published)[0][0] == pytest.approx(ours[0] + 3)
    assert [text.get_text() for text in published.axes[1].texts] == ["∞ →"]
    risk = rows["nugget-0.5", "cls", "risk"].estimate
    assert [x for x, _ in visible(published)][1:] == pytest.approx([risk / 0.05])
    first = draw_figure(plan, "sensitivity").axes[0].texts[0].get_text()
    assert float(first) == pytest.approx(ours[0], abs=0.005)


def test_a_slope_is_not_fitted_to_the_positive_values_alone():
    x = np.arange(1.0, 6)
    assert np.isnan(Curve("", "", "", x, np.array([4, 3, 2, 1, -1.0]), x / 100).slope()).all()


@pytest.mark.parametrize(
    ("used", "ties", "jump"), [(2, None, 1), (8, None, 4), (0, None, 1), (12, "last", 4)]
)
def test_the_marked_jump_is_the_one_that_was_taken(used, ties, jump):
    axes = style.new_figure(4, 3).add_subplot()
    draw_dimension_jump(axes, np.array([11, 10, 3, 2.9, 1]), np.arange(5), np.ones(5), used, ties)
    assert axes.lines[0].get_label() == "largest jump" and axes.lines[0].get_xdata()[0] == jump


@pytest.mark.parametrize(
    "options", [{"ties": "last"}, {"penalty_per": "cells"}, {"nodes": "common"}]
)
def test_a_studys_jump_is_half_its_penalty(finished, options):
    methods = {"cls": {"estimator": "cls", "isotropic": True, "max_dim": 8, **options}}
    study = plain.small_study(
        methods=methods, scenarios=[NUGGETS], replicates=2, figures=[{"kind": "dimension-jump"}]
    )
    for axes in draw_figure(finished(study), "dimension-jump").axes:
        jump, used = (line.get_xdata()[0] for line in axes.lines)
        assert used == pytest.approx(2 * jump)
