"""The adaptive estimator against cls: risks, cost, and the coverage of standard errors."""

import numpy as np
import pandas as pd

import gmrfselect
from benchmarks.common import ROOT, fields, show, timed
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood.adaptive import Adaptive
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.study.spec.yaml_file import read_yaml


def risks(summary):
    summary = summary.assign(name=summary.method.str.removesuffix("-iso") + " " + summary.metric)
    return summary.pivot(index="scenario", columns="name", values="estimate")


def held_out_scenarios():
    """From the committed results of workflow/studies/adaptive.yaml."""
    table = risks(pd.read_csv(ROOT / "results" / "adaptive" / "summary.csv"))
    table = table[table["cls oracle_risk"] >= 1e-6]
    for rival in ("cls risk", "cls oracle_risk"):
        ratio = table["adaptive risk"] / table[rival]
        mean = np.exp(np.log(ratio).mean())
        show(
            f"over {rival}, {len(table)} scenarios",
            f"geometric mean {mean:.2f}, worst {ratio.max():.2f}",
        )


def the_papers_scenarios():
    study = read_yaml(ROOT / "config.yaml")
    study = {key: study[key] for key in ("study", "seed", "replicates", "scenarios")}
    study["methods"] = {"adaptive": {"estimator": "adaptive", "isotropic": True}}
    for scenario in study["scenarios"]:
        scenario["methods"] = [
            {"name": "adaptive", "max_dim": 21 if "boundary" in scenario else 18}
        ]
    ours = gmrfselect.run_study(study, progress=False).set_index("scenario").estimate
    both = pd.read_csv(ROOT / "results" / "verzelen2009" / "comparison.csv")
    for row in both.query("method == 'cls' and metric == 'risk'").itertuples():
        values = (100 * value for value in (ours[row.scenario], row.estimate, row.published))
        show(
            f"  {row.scenario}, risk x 100", "{:.2f}; cls {:.2f}, published {:.2f}".format(*values)
        )


def gaps():
    scenario = {
        "name": "{missing}",
        "field": {"model": "exponential", "range": 3},
        "shape": [20, 25],
    }
    study = {"study": "gaps", "seed": 1, "replicates": 100}
    study["methods"] = {name: {"estimator": name} for name in ("adaptive", "cls")}
    study["scenarios"] = [scenario | {"sweep": {"missing": [0, 0.1, 0.3]}}]
    for share, row in risks(gmrfselect.run_study(study, progress=False)).iterrows():
        show(
            f"risk x 100 with a share {share} missing",
            f"{100 * row['adaptive risk']:.2f}; cls {100 * row['cls risk']:.2f}",
        )


def coverage():
    for side, share, count in ((20, 0, 2000), (50, 0, 2000), (30, 0.1, 150)):
        x = fields(count, (side, side), model="gmrf-disc", radius=1, phi=0.2)
        x[np.random.default_rng(1).random(x.shape) < share] = np.nan
        found = Cls(order=2)(Batch(x, "window")).selection
        errors = np.abs(found.coefficients - [0.2, 0.2, 0, 0]) / found.standard_errors
        show(
            f"coverage of 95% intervals, {side} x {side}, {share:.0%} missing",
            f"{np.mean(errors < 1.96):.1%}",
        )


def cost():
    for side, field in (
        (20, {"model": "exponential", "range": 3}),
        (100, {"model": "gmrf-disc", "radius": 1, "phi": 0.1}),
    ):
        for count in (1, 200):
            batch = Batch(fields(count, (side, side), **field), "window")
            adaptive, cls = (timed(kind(), batch, repeats=5)[0] for kind in (Adaptive, Cls))
            show(
                f"time over cls's, {count} of {side} x {side} {field['model']}",
                f"{adaptive / cls:.1f}",
            )


def main():
    for part in (held_out_scenarios, the_papers_scenarios, gaps, coverage, cost):
        part()
