"""The summary of a whole study, gathered from one pairing at a time."""

from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.notes import notes_on, why_not_given
from gmrfselect.study.summary.rows import Note, Row
from gmrfselect.study.summary.samples import Sample, averaged, samples_of

_UNSUITED = "No method gives what it needs, or no scenario has the truth that it is scored against."


class Summary:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._notes: list[Note] = []
        self._not_given: dict[str, Note] = {}  # by metric

    def add(self, pairing: Pairing, scores: Scores) -> dict[str, Sample]:
        """Takes the scores that ``with_derived`` gave. Returns what paired differences need."""
        samples = samples_of(pairing, scores)
        self.rows += averaged(pairing, samples)
        self._notes += notes_on(pairing, scores, samples)
        for name in pairing.listed_metrics:
            cause = why_not_given(pairing, scores, name) if name not in samples else None
            if cause or name not in self._not_given:
                text = f"The metric '{name}' has no value in any scenario. {cause or _UNSUITED}"
                self._not_given[name] = Note(
                    pairing.scenario.name, pairing.method.name, "not-given", text
                )
        return samples

    @property
    def notes(self) -> list[Note]:
        """To be read last: only then is it known which metrics nothing gives."""
        given = {row.metric for row in self.rows}
        return [note for name, note in self._not_given.items() if name not in given] + self._notes
