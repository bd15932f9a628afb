"""A score: a song's measurements, and how they stand among released songs."""

from dataclasses import asdict, dataclass
from typing import Any

from assess.notebook import Cell, ShortTable, Tabular
from assess.scoring.measurements import NO_STEMS, Measurements
from assess.scoring.measures import MEASURES, measures_of, standing
from assess.scoring.tone import tone_bands

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Score(Measurements, Tabular):
    """Everything measured on one song."""

    def rows(self) -> list[dict[str, Any]]:
        """Its headline figures, one to a row: ``pandas.DataFrame`` takes them."""
        return [
            {"input": self.input, "measure": key, "value": measure.read(self), "unit": measure.unit}
            for key, measure in measures_of(self).items()
        ]

    def _short_table(self) -> ShortTable:
        rows: list[list[Cell]] = [
            [measure.label, measure.unit, measure.read(self)]
            for measure in measures_of(self).values()
        ]
        notes = [f"{finding.severity.capitalize()}: {finding.text}" for finding in self.findings]
        return ShortTable(f"Score of {self.input}", ["Measure", "Unit", "Value"], rows, notes, 2)

    def as_dict(self) -> dict[str, Any]:
        """The object that ``remix score --json`` prints."""
        punch, no_level = self.punch, self.loudness.integrated_lufs is None
        masking = self.masking and asdict(self.masking) | {"voice": self.masking.voice}
        standings = {key: standing(key, self) for key in measures_of(self)}
        return {
            "version": FORMAT_VERSION,
            "input": self.input,
            "duration_s": self.duration_s,
            "findings": [finding.as_dict() for finding in self.findings],
            "notes": list(self.notes),
            "preset": self.preset,
            "loudness": asdict(self.loudness),
            "clarity": asdict(self.clarity) | {"higher_means": "less clear"},
            "punch": {
                "mean_db": punch.mean_db,
                "p95_db": punch.p95_db,
                "over_loudness_db": self.punch_over_loudness_db,
                "reason": punch.reason or (self.loudness.reason if no_level else None),
            },
            "stereo": _figure("mono_loss_db", self),
            "voice": _figure("voice_against_band_lu", self)
            | {
                "buried_singing_percent": self.buried_singing_percent,
                "buried_passages": [
                    {"start_s": p.start_s, "end_s": p.end_s, "voice_against_band_lu": p.value}
                    for p in self.most_buried()
                ],
            },
            "tone": [asdict(band) for band in tone_bands(self)],
            "standing": {key: asdict(each) for key, each in standings.items() if each},
            "masking": masking,
            "masking_reason": self.masking.reason if self.masking else NO_STEMS,
        }


def _figure(key: str, score: Score) -> dict[str, Any]:
    value = MEASURES[key].read(score)
    return {key: value, "reason": MEASURES[key].why_not(score) if value is None else None}
