"""What is wanted of a song. It is plain data, and says nothing of any one song's stems."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from remixer.core.audio import Samples
from remixer.core.gain_text import LoudnessTarget
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Bell
from remixer.io.stem_names import STEMS

STANDARD_FADERS = (*STEMS, "accompaniment")


@dataclass(frozen=True, kw_only=True)
class Strip:
    """What is done to a stem or a group of stems, in the order of the signal.

    Attributes:
        insert: A caller's own processor of blocks.
        at_lu: In place of `gain_db`, a level against the rest of the mix.
        is_track: Among a user's tracks, the stem's name means a track before a group.
    """

    input_gain_db: float = 0.0
    eq: tuple[Bell, ...] = ()
    compressor: Dynamics | None = None
    insert: Callable[[Samples], Samples] | None = None
    gain_db: float = 0.0
    at_lu: float | None = None
    is_track: bool = False

    @property
    def is_fader(self) -> bool:
        """Whether it only sets a level."""
        return self == Strip(gain_db=self.gain_db, at_lu=self.at_lu, is_track=self.is_track)


Strips = Mapping[str, Strip]
"""By stem. A group's strip, such as that of `accompaniment`, acts on top of those within it."""


@dataclass(frozen=True)
class Passage:
    """Settings for part of the song. None is the song's own start or end."""

    from_s: float | None
    to_s: float | None
    stems: Strips = field(default_factory=dict)
    loudness_lufs: float | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides the sound of a remix."""

    stems: Strips = field(default_factory=dict)
    passages: tuple[Passage, ...] = ()
    loudness: LoudnessTarget = "match"
    compensate: bool = True
    label: str = field(default="", compare=False)
    """What goes between a song's name and its extension."""

    @property
    def all_strips(self) -> list[Strips]:
        return [self.stems, *(passage.stems for passage in self.passages)]

    @property
    def moved(self) -> list[str]:
        """The names that have to be found among the stems."""
        strips = (pair for strips in self.all_strips for pair in strips.items())
        return [name for name, strip in strips if strip != Strip() or name not in STANDARD_FADERS]
