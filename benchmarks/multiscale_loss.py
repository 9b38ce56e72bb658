"""What `multiscale` costs in the paper's loss, on every fourth scenario of the study `adaptive`."""

from dataclasses import replace

import numpy as np
from scipy.stats import gmean

from benchmarks.common import ROOT, show
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study

REPLICATES = range(100)


def main():
    study = load_study(ROOT / "workflow/studies/adaptive.yaml", sample=False)
    ratios = []
    for pairing in [one for one in study.pairings if one.task.estimator == "adaptive"][::4]:
        tasks = pairing.task, replace(pairing.task, estimator="multiscale")
        adaptive, multiscale = (np.mean(score(t, REPLICATES).metrics["risk"]) for t in tasks)
        ratios.append(multiscale / adaptive)
        show(pairing.scenario.name, f"{ratios[-1]:.2f} times adaptive's risk")
    show("geometric mean", f"{gmean(ratios):.2f}")
