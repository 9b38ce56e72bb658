import math

import pandas as pd
import plain
import pytest
import yaml

from gmrfselect.errors import InputError
from gmrfselect.report import overview
from gmrfselect.report.page import write_page
from gmrfselect.report.verdicts import compare, implied_oracle_risks
from gmrfselect.study.metrics.catalog import METRICS
from gmrfselect.study.spec.pairings import study_metrics
from gmrfselect.study.spec.published import Published, read_published
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.summary.rows import Row

KEY = ("one", "cls", "risk")


@pytest.mark.parametrize(
    ("value", "their_error", "estimate", "mcse", "expected"),
    [
        (1, math.nan, 1.1, 0.066, "agrees"),
        (1, math.nan, 1.1, 0.067, "inconclusive"),
        (-1, math.nan, -1.1, 0.066, "agrees"),
        (-1, math.nan, -1.19, 0.01, "close"),
        (1, 0.051, 1.1, 0.1, "agrees"),  # about as precise as the paper
        (1, 0.049, 1.1, 0.1, "inconclusive"),
        (1, 0.03, 1.154, 0.04, "agrees"),  # 3 x 0.05, and half the last digit
        (1, 0.03, 1.156, 0.04, "close"),
        (1, math.nan, 1.21, 0.01, "differs"),  # 20% of the published value, not of ours
        (1, math.nan, 2, 0.3, "differs"),  # few replicates can still refute
        (1, math.nan, 1, math.nan, "inconclusive"),  # only one fit succeeded
        (0, 0, 0, 0, "agrees"),
    ],
)
def test_verdicts(value, their_error, estimate, mcse, expected):
    ours = Row(*KEY, estimate, mcse, estimate - 1.96 * mcse, estimate + 1.96 * mcse, 100, 0)
    found = compare(Published("1", KEY, value, their_error, 0.01), ours, METRICS["risk"])
    assert found.verdict == expected


def read(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, encoding="utf-8")
    return read_published(tmp_path / "p.csv", load_study(plain.small_study()).pairings)


@pytest.mark.parametrize(
    "text",
    [
        "table,scenario,method,metric,value,half_width,cause,evidence\n"
        'S1,one,cls,risk,0.5,,"“A”, b",Shown\nS1,one,kriging,risk,2,1.96\n',
        "From the paper\nTable;Scenario;Method;Metric;Value;Half width;Evidence;Cause\n"
        "S1;one;cls;risk;0,5;NA;shown;“A”, b\n;;;;;;;\n"
        "S1;one;kriging;risk;2;1,96;NA;NA\nSource: it\n",
    ],
)
def test_a_file_as_people_save_it(tmp_path, text):
    first, second = read(tmp_path, text)
    assert (first.key, first.value, first.cause, first.evidence) == (KEY, 0.5, "“A”, b", "shown")
    assert math.isnan(first.standard_error)
    assert (second.standard_error, second.cause, second.evidence) == (1, "", "unknown")


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("1,a,proved", "line 2: .*evidence.*proved"),
        ("1,,shown", "there is no cause"),
        ("1,a, b,shown", "quotes"),
        ("big,,", "'big' under 'value'"),
        (",,", "value is missing"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        read(
            tmp_path, f"table,scenario,method,metric,value,cause,evidence\n1,one,cls,risk,{rest}\n"
        )


def test_the_implied_oracle_risk():
    risk, ratio = (
        Published("1", KEY, 6, 0.18, 0),
        Published("1", (*KEY[:2], "oracle_ratio"), 2, 0.08, 0),
    )
    (oracle,) = implied_oracle_risks([risk, ratio])
    assert (oracle.key[2], oracle.value) == ("oracle_risk", 3)
    assert oracle.standard_error == pytest.approx(3 * 0.05)
    assert not implied_oracle_risks([risk, ratio._replace(value=math.inf)])


def test_causes_stand_beside_what_does_not_agree(finished):
    lines = [
        "table,scenario,method,metric,value,last_digit,cause,evidence",
        "1,one,cls,risk,50,1,=Another <rule>,plausible",
        "1,one,kriging,risk,50,1000,No longer true,shown",
        "1,one,cls,oracle_ratio,50,1,,",
    ]
    plan = finished(plain.small_study(published="p.csv"), p_csv="\n".join(lines))
    write_page(plan)
    found = pd.read_csv(plan.store.results / "comparison.csv", keep_default_na=False)
    assert found[["verdict", "cause", "evidence"]].to_numpy().tolist() == [
        ["differs", "'=Another <rule>", "plausible"],
        ["agrees", "", ""],
        ["differs", "No cause is known.", "unknown"],
    ]
    for name in ("table1.md", "report.html"):
        text = (plan.store.results / name).read_text(encoding="utf-8")
        assert " =Another &lt;rule&gt;" in text and "No longer true" not in text
    assert "cls, oracle_ratio (one).</b> No cause" in text  # it is in no table
    assert overview.headline(plan).splitlines() == [
        "Of 3 published values: 1 agrees, 2 differ.",
        f"The causes: {plan.store.report}#causes",
    ]
    assert 'id="causes"' in text


def test_twenty_replicates_confirm_little(root, finished):
    study = yaml.safe_load((root / "config.yaml").read_text(encoding="utf-8"))
    study |= {"replicates": 20, "published": str(root / study["published"]), "figures": []}
    plan = finished(study)
    verdicts = pd.read_csv(plan.store.results / "comparison.csv").verdict
    assert (verdicts == "inconclusive").sum() > len(verdicts) / 2
    assert [table.entry.name for table in plan.study.tables] == [f"table{k}" for k in range(1, 6)]


def on_committed(root, file):
    """Gives the verdict on a published value, from the study's committed results."""
    study = load_study(root / file, sample=False)
    summary = pd.read_csv(root / "results" / study.name / "summary.csv")
    rows = {row[:3]: Row(*row) for row in summary.itertuples(index=False)}
    metrics = study_metrics(study.pairings)
    return lambda value: compare(value, rows[value.key], metrics[value.key[2]]).verdict


@pytest.mark.parametrize(
    ("file", "inconclusive"),
    [
        ("config.yaml", [("torus-0", "bic", "risk")]),
        ("workflow/studies/verzelen2010.yaml", []),
        ("workflow/studies/zhu-liu2009.yaml", []),
    ],
)
def test_exactly_the_committed_values_that_do_not_agree_have_a_cause(root, file, inconclusive):
    verdict = on_committed(root, file)
    found = {p: verdict(p) for p in load_study(root / file, sample=False).published}
    assert [p.key for p in found if (found[p] in ("close", "differs")) != bool(p.cause)] == []
    assert [p.key for p in found if found[p] == "inconclusive"] == inconclusive


def test_the_sensitivity_study_shows_what_the_causes_say(root):
    published = load_study(root / "config.yaml", sample=False).published
    verdict = on_committed(root, "workflow/studies/sensitivity.yaml")
    oracles = {p.key[0]: p for p in implied_oracle_risks(published)}
    shown = [p for p in published if p.evidence == "shown" and p.key[1] == "cls"]
    assert len(shown) == 7
    for value in shown:
        scenario, _, metric = value.key
        assert verdict(oracles[scenario]) == "agrees"
        assert verdict(value._replace(key=(scenario, "cls-penalty-per-cell", metric))) == "agrees"
    for scenario in ("circular", "matern-1"):
        assert verdict(oracles[scenario]) == "differs"
