"""The summary of a whole study, gathered from one pairing at a time."""

from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.notes import notes_on
from gmrfselect.study.summary.rows import Note, Row
from gmrfselect.study.summary.samples import Sample, averaged, samples_of


class Summary:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._notes: list[Note] = []

    def add(self, pairing: Pairing, scores: Scores) -> dict[str, Sample]:
        """Takes the scores that ``with_derived`` gave. Returns what paired differences need."""
        samples = samples_of(pairing, scores)
        self.rows += averaged(pairing, samples)
        self._notes += notes_on(pairing, scores, samples)
        return samples

    @property
    def notes(self) -> list[Note]:
        """To be read last: only then is it known which metrics nothing gives."""
        return self._notes
