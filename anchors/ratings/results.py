"""The statistics of a table of ratings, and their form in JSON."""

import math
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

from anchors.ratings.comparisons import Comparison
from anchors.ratings.correlations import Correlation, Unscored
from anchors.ratings.grouping import Sound
from anchors.ratings.screening import Rule, Screened
from anchors.ratings.summaries import ConditionSummary, SoundSummary

VERSION = 1

_WHY_UNDEFINED = {
    "reference_missed": "the listener rated no hidden reference",
    "icc": "it needs repeats of two or more sounds whose ratings differ",
    "concordance": "it needs repeats of two or more systems whose ratings differ",
    "alpha": "it needs two listeners who rated two or more systems",
    "sd": "there is only one song",
    "drop": "this is the condition's offset nearest to 0 dB",
    "pearson": "the scores or the medians are all equal",
}


@dataclass(frozen=True)
class ScaleResult:
    """The statistics of one scale, from the listeners who were kept. What is undefined is NaN.

    Attributes:
        controls: The hidden reference and the anchors.
        alpha: Krippendorff's α between listeners, without the controls.
        concordance: The median of the listeners' agreement with themselves.
        unscored: The rated sounds that objective measures have no score for.
        pairs_tested: False if there were too many pairs of conditions for `comparisons`.
        variation_checked: Whether listeners whose ratings do not vary were left out.
    """

    scale: str
    ends: tuple[float, float]
    reference: str | None
    controls: list[str]
    screening: list[Rule]
    listeners: list[Screened]
    alpha: float
    concordance: float
    conditions: list[ConditionSummary]
    sounds: list[SoundSummary]
    comparisons: list[Comparison]
    correlations: list[Correlation]
    unscored: list[Unscored] = field(default_factory=list)
    pairs_tested: bool = True
    variation_checked: bool = False

    @property
    def kept(self) -> int:
        return sum(listener.excluded is None for listener in self.listeners)


@dataclass(frozen=True)
class Comment:
    """On one sound, or on a page, whose `conditions` are in the listener's order if `in_order`."""

    listener: str
    song: str
    offset_db: float | None
    text: str
    scales: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    repeat: int = 1
    in_order: bool = False


@dataclass(frozen=True)
class Unfinished:
    """A listener who did `done` of `total` pages, or so many of the usual ratings."""

    listener: str
    done: int
    total: int
    unit: Literal["pages", "ratings"]


@dataclass(frozen=True)
class RatingsResult:
    """The statistics of every scale, and what the listeners wrote.

    Attributes:
        columns: The headings that were read, by role.
        ignored_columns: Those that were not.
    """

    input: str
    stretched: bool
    scales: list[ScaleResult]
    comments: list[Comment]
    columns: dict[str, list[str]] = field(default_factory=dict)
    ignored_columns: list[str] = field(default_factory=list)
    unfinished: list[Unfinished] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints; an object with an undefined figure says why, under `reasons`."""
        return {"version": VERSION, **_plain(self)}


def _plain(item: Any) -> Any:
    """As `dataclasses.asdict`, which takes minutes over a large study, and with the reasons."""
    if isinstance(item, Sound):
        return item._asdict()
    if isinstance(item, list):
        return list(map(_plain, item))
    if not is_dataclass(item):
        return item
    fields = {k: _plain(v) if isinstance(v, list) else v for k, v in vars(item).items()}
    undefined = (name for name in _WHY_UNDEFINED if not math.isfinite(fields.get(name, 0)))
    reasons = {name: _WHY_UNDEFINED[name] for name in undefined}
    return fields | {"reasons": reasons} if reasons else fields
