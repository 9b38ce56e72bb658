"""The files of results hold what the manual says."""

import pandas as pd
import plain
import pytest
from scipy import stats

MINE = """
def fit(x):
    if x[0, 1] > 1: raise ValueError
    return {"parameters": {"range": x[0, 0], "other": 1}, "standard_errors": {"range": 0.5}}
"""


@pytest.fixture
def plan(finished):
    methods = {"mine": {"estimator": "mine.py:fit"}}
    study = plain.small_study(methods=methods, metrics=["range_sd"], level=0.9, replicates=20)
    return finished(study, mine_py=MINE)


def test_every_estimate_is_written(plan):
    x = plan.study.pairings[0].task.design.batch(range(20)).x[:, 0]
    found = pd.read_csv(plan.store.results / "estimates.csv").set_index(["parameter", "replicate"])
    estimate = pd.Series(x[:, 0, 0]).mask(x[:, 0, 1] > 1)
    assert estimate.isna().any()
    one = 1 + 0 * estimate  # a failed replicate keeps its row, with no numbers
    low, high = stats.norm.interval(0.9, estimate, 0.5)
    expected = {"truth": one * 2, "estimate": estimate, "standard_error": one / 2}
    expected |= {"low": low, "high": high, "p_value": 2 * stats.norm.sf(abs(estimate) / 0.5)}
    assert found.loc["range", list(expected)].to_numpy() == pytest.approx(
        pd.DataFrame(expected).to_numpy(), nan_ok=True
    )
    assert found.loc["other", ["truth", "low", "p_value"]].isna().all(axis=None)


def test_the_manual_has_the_columns(plan, root):
    manual = (root / "docs" / "metrics.md").read_text(encoding="utf-8")
    for name in ("summary", "replicates", "estimates", "paired-differences", "notes"):
        columns = pd.read_csv(plan.store.results / f"{name}.csv").columns.drop(
            "range_sd", errors="ignore"
        )
        assert f"| `{name}.csv` | `{', '.join(columns[2:])}`" in manual
