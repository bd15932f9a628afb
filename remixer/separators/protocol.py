"""What a separator is."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, runtime_checkable

from remixer.core.audio import Samples
from remixer.io.atomic import StrPath


@runtime_checkable
class Separator(Protocol):
    """Blocks of a mix in, blocks of its stems out. It may also have any of the `Traits`."""

    @property
    def name(self) -> str:
        """What it is called in messages and tables."""

    @property
    def stems(self) -> Sequence[str]:
        """The stems that it can give."""

    @property
    def licence(self) -> str:
        """The terms of its weights."""

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        """Estimate at least the stems named, which are among those it offers.

        The mix is mono or stereo. Stems come at its rate, with its channels and in all its
        length, in blocks of any size. They need not sum to the mix.
        """


SeparatorFunction = Callable[[Samples, int], Mapping[str, Any]]
"""A whole mix shaped (samples, channels) and its rate in; stems of that shape out, by name."""

SeparatorLike = StrPath | Separator | SeparatorFunction
"""What `load_separator` takes."""


@dataclass(frozen=True)
class Traits:
    """A separator's optional members, with their defaults.

    Attributes:
        left_over: The stem that is whatever the others leave of the mix. By default that is
            `other`, or `accompaniment` beside vocals alone.
        takes_any_name: Whether it shows only when it has run which stems it gives.
        error_scales: By stem, how much it misses and how much leaks in, for compensation.
        residue_weights: By stem, how hard muting goes after what its estimate has missed.
        reused: How many songs it has answered from a cache.
        is_quick: Whether it takes a small part of the sound's own time, on any computer.
        remembering: Given a step in seconds, a separator for one window that slides on by so much
            from call to call, which remembers the sound before it; or None.
    """

    left_over: str | None = None
    takes_any_name: bool = False
    error_scales: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    residue_weights: Mapping[str, float] = field(default_factory=dict)
    reused: int = 0
    is_quick: bool = False
    remembering: Callable[[float], Separator | None] | None = None

    @classmethod
    def of(cls, separator: object) -> "Traits":
        names = (each.name for each in fields(cls) if hasattr(separator, each.name))
        return cls(**{name: getattr(separator, name) for name in names})
