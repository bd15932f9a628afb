"""The metrics that systems can be ranked by, and which way each is better."""

from typing import Literal, NamedTuple

FIDELITY = "fidelity"
MATCHED = "matched_quality"


class Metric(NamedTuple):
    """A metric of `results.csv`.

    Attributes:
        name: As stored.
        label: In tables and charts.
        best: What the best value is: high, low, near 0, or near the offset that was asked for.
        by_offset: Whether it is of the remix, and so has a value at each offset.
        needs: The setting without which it is not measured.
        blind: How a separator can come first by it without being the best.
    """

    name: str
    label: str
    best: Literal["high", "low", "zero", "asked"] = "high"
    by_offset: bool = True
    needs: str = ""
    blind: str = ""

    @property
    def is_in_db(self) -> bool:
        return self.needs != "quality" and self.name not in (FIDELITY, "bleedless", "fullness")

    def at(self, offset_db: float) -> float | None:
        """The offset that it is stored under."""
        return offset_db if self.by_offset else None

    def merit(self, value: float, offset_db: float) -> float:
        """A value turned so that higher is better."""
        nearness = -abs(value - (offset_db if self.best == "asked" else 0))
        return {"high": value, "low": -value}.get(self.best, nearness)


_TONE = "is blind to lost tone"
_DOING_LESS = "favours a separator that does less"
_LEVEL_ONLY = "is blind to how the result sounds"
_QUIET = "hardly counts the quiet bands that carry timbre"

_COMPENSABLE = (
    Metric("quality", "quality", needs="quality", blind=f"{_DOING_LESS}, and {_TONE}"),
    Metric("remix_sdr", "remix SDR", blind=_QUIET),
    Metric("remix_si_sdr", "remix SI-SDR", blind=_QUIET),
    Metric("delivered_db", "delivered", "asked", blind=_LEVEL_ONLY),
    Metric("artefacts_db", "artefacts", "low", blind=_DOING_LESS),
    Metric("max_boost_db", "furthest boost", by_offset=False, blind=_LEVEL_ONLY),
    Metric("max_cut_db", "furthest cut", "low", by_offset=False, blind=_LEVEL_ONLY),
)
_OF_THE_STEM = (
    (FIDELITY, FIDELITY, ""),
    ("sdr", "SDR", _QUIET),
    ("sir", "SIR", "is blind to artefacts and lost tone"),
    ("sar", "SAR", "is blind to leakage and lost tone"),
    ("isr", "ISR", "is blind to leakage and artefacts"),
    ("clip_sdr", "clip SDR", _QUIET),
    ("si_sdr", "SI-SDR", _QUIET),
    ("bleedless", "bleedless", "is best for silence"),
    ("fullness", "fullness", "is blind to leakage"),
)
METRICS = {
    metric.name: metric
    for metric in (
        Metric(MATCHED, "matched quality", needs="quality", blind=_TONE),
        *(Metric(name, label, by_offset=False, blind=blind) for name, label, blind in _OF_THE_STEM),
        *_COMPENSABLE,
        Metric("clarity_change_db", "clarity change", "zero", needs="hearing"),
        Metric("punch_change_db", "punch change", "zero", needs="hearing"),
        Metric("compensation_cost_db", "artefacts added", "low", blind=_DOING_LESS),
        *(
            plain._replace(name=f"compensated_{plain.name}", label=f"compensated {plain.label}")
            for plain in _COMPENSABLE
        ),
    )
}
METRICS["stem_quality"] = METRICS["quality"]._replace(label="stem quality", by_offset=False)
