"""The metrics that systems can be ranked by, and which way each is better."""

from typing import Literal, NamedTuple

MATCHED = "matched_quality"


class Metric(NamedTuple):
    """A metric of `results.csv`.

    Attributes:
        name: As stored.
        label: In tables and charts.
        best: What the best value is: high, low, near 0, or near the offset that was asked for.
        by_offset: Whether it is of the remix, and so has a value at each offset.
        needs: The setting without which it is not measured.
    """

    name: str
    label: str
    best: Literal["high", "low", "zero", "asked"] = "high"
    by_offset: bool = True
    needs: str = ""

    @property
    def is_in_db(self) -> bool:
        return self.needs != "quality"

    def at(self, offset_db: float) -> float | None:
        """The offset that it is stored under."""
        return offset_db if self.by_offset else None

    def merit(self, value: float, offset_db: float) -> float:
        """A value turned so that higher is better."""
        nearness = -abs(value - (offset_db if self.best == "asked" else 0))
        return {"high": value, "low": -value}.get(self.best, nearness)


_COMPENSABLE = (
    Metric("quality", "quality", needs="quality"),
    Metric("remix_sdr", "remix SDR"),
    Metric("remix_si_sdr", "remix SI-SDR"),
    Metric("delivered_db", "delivered", "asked"),
    Metric("artefacts_db", "artefacts", "low"),
    Metric("max_boost_db", "furthest boost", by_offset=False),
    Metric("max_cut_db", "furthest cut", "low", by_offset=False),
)
METRICS = {
    metric.name: metric
    for metric in (
        Metric(MATCHED, "matched quality", needs="quality"),
        *_COMPENSABLE,
        *(Metric(name, name.upper(), by_offset=False) for name in ("sdr", "sir", "sar", "isr")),
        Metric("clip_sdr", "clip SDR", by_offset=False),
        Metric("si_sdr", "SI-SDR", by_offset=False),
        Metric("clarity_change_db", "clarity change", "zero", needs="hearing"),
        Metric("punch_change_db", "punch change", "zero", needs="hearing"),
        Metric("compensation_cost_db", "artefacts added", "low"),
        *(
            plain._replace(name=f"compensated_{plain.name}", label=f"compensated {plain.label}")
            for plain in _COMPENSABLE
        ),
    )
} | {"stem_quality": Metric("quality", "stem quality", by_offset=False, needs="quality")}
