"""Where a study's files live."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Store:
    study: str
    root: Path = Path()  # another, for a Snakemake module that has a prefix

    @property
    def results(self) -> Path:
        return self.root / "results" / self.study

    @property
    def figures(self) -> Path:
        return self.root / "figures" / self.study

    @property
    def summary(self) -> Path:
        return self.results / "summary.csv"

    @property
    def report(self) -> Path:
        return self.results / "report.html"

    @property
    def provenance(self) -> Path:
        return self.results / "provenance.json"

    @property
    def cache(self) -> Path:
        return self.results / "cache"

    @property
    def fits(self) -> Path:
        return self.cache / "fits"

    @property
    def scratch(self) -> Path:
        """For what the jobs are told. It is not among the results, as a dry run writes it too."""
        return self.root / ".snakemake" / "gmrfselect" / self.study

    @property
    def tally(self) -> Path:
        """Running jobs append to it how many more fits they have done."""
        return self.scratch / "jobs" / "tally"

    @property
    def rule_files(self) -> Path:
        """Lists the inputs and the outputs of each step, as the latest run named them."""
        return self.scratch / "rule-files.json"

    def job_file(self, job: str) -> Path:
        return self.scratch / "jobs" / f"{job}.json"

    def fit_file(self, job: str) -> Path:
        return self.fits / f"{job}.npz"

    def figure_files(self, name: str) -> list[Path]:
        return [self.figures / f"{name}.{kind}" for kind in ("png", "pdf")]
