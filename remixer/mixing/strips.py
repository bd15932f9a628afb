"""The parts of a recipe: what is done to a stem, in a passage, and to the sum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from remixer.core.audio import Samples
from remixer.core.gain_text import LoudnessTarget
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Band, Bell
from remixer.io.stem_names import STEMS
from remixer.separators.stem_tree import name_key

STANDARD_FADERS = (*STEMS, "accompaniment")
INVERSIONS = {"left": (-1, 1), "right": (1, -1), "both": (-1, -1)}


@dataclass(frozen=True, kw_only=True)
class Strip:
    """What is done to a stem or a group of stems, in the order of the signal.

    Attributes:
        insert: A caller's own processor of blocks. No file can hold one.
        invert: The side whose polarity is turned over, one of `INVERSIONS`.
        pan: A position from −1, left, to 1, right; None leaves the stem where it is.
        at_lu: In place of `gain_db`, a level against the rest of the mix.
        above_lu: After that, a level against the rest to which it is lifted where it is under.
        is_track: Among a user's tracks, the stem's name means a track before a group.
    """

    input_gain_db: float = 0.0
    eq: tuple[Bell | Band, ...] = ()
    de_ess_db: float = 0.0
    compressor: Dynamics | None = None
    insert: Callable[[Samples], Samples] | None = None
    invert: str | None = None
    pan: float | None = None
    gain_db: float = 0.0
    at_lu: float | None = None
    above_lu: float | None = None
    is_track: bool = False

    @property
    def is_fader(self) -> bool:
        """Whether it only sets one level."""
        return self == Strip(gain_db=self.gain_db, at_lu=self.at_lu, is_track=self.is_track)

    def under(self, more: "Strip") -> "Strip":
        """With another strip on top: amounts and filters add, and anything else gives way."""
        return replace(
            self,
            eq=self.eq + more.eq,
            de_ess_db=self.de_ess_db + more.de_ess_db,
            compressor=more.compressor or self.compressor,
            insert=more.insert or self.insert,
            invert=more.invert or self.invert,
            pan=self.pan if more.pan is None else more.pan,
            gain_db=self.gain_db + more.gain_db if more.at_lu is None else 0.0,
            at_lu=self.at_lu if more.at_lu is None else more.at_lu,
            above_lu=self.above_lu if more.above_lu is None else more.above_lu,
            is_track=self.is_track or more.is_track,
        )


Strips = Mapping[str, Strip]
"""By stem. A group's strip, such as that of `accompaniment`, acts on top of those within it."""


@dataclass(frozen=True)
class Passage:
    """Settings for part of the song, on top of the others. None is the song's start or end."""

    from_s: float | None
    to_s: float | None
    stems: Strips = field(default_factory=dict)
    loudness_lufs: float | None = None


@dataclass(frozen=True, kw_only=True)
class MasterStrip:
    """What is done to the sum."""

    invert: str | None = None
    eq: tuple[Band, ...] = ()
    loudness: LoudnessTarget = "match"
    ceiling_dbtp: float | None = None


def key_among(name: str, strips: Strips) -> str:
    """The spelling under which a stem has, or will get, its strip."""
    key = name_key(name)
    return key if key in STANDARD_FADERS else next((n for n in strips if name_key(n) == key), name)


def stacked(strips: Strips, *layers: Strips) -> dict[str, Strip]:
    """Strips with others on top of them."""
    result = dict(strips)
    for name, strip in (pair for layer in layers for pair in layer.items()):
        key = key_among(name, result)
        result[key] = result.get(key, Strip()).under(strip)
    return result


def is_ridden(strips: Strips) -> bool:
    return strips.get("vocals", Strip()).above_lu is not None


def moved(strips: Strips) -> list[str]:
    """The names that have to be found among a song's stems."""
    return [
        name for name, strip in strips.items() if strip != Strip() or name not in STANDARD_FADERS
    ]
