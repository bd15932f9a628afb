"""Everything that is done to the tracks: enough to do it again, here or in a DAW."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from assess.unmask.autoeq.live import LiveEq
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Bell


@dataclass(frozen=True, kw_only=True)
class Strip:
    """A channel strip, in the order of the signal. The default changes nothing.

    Attributes:
        input_gain_db: Gain before the rest, from loudness normalisation.
        eq: Peaking filters in series.
        compressor: The compressor, if it is on.
        gain_db: Make-up gain.
    """

    input_gain_db: float = 0.0
    eq: tuple[Bell, ...] = ()
    compressor: Dynamics | None = None
    gain_db: float = 0.0


@dataclass(frozen=True)
class Group:
    """Tracks that are summed, and the strip that their submix passes through."""

    tracks: tuple[str, ...]
    strip: Strip = field(default_factory=Strip)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A whole mix. The signal passes through the attributes in their order.

    Attributes:
        method: What chose these settings. It has no effect on the sound.
        live_eq: The real-time equaliser, if it is on.
        tracks: Each track's strip. A track with none is left as it is.
        groups: The subgroups. A track is in one at most.
        output_gain_db: Gain on every track, which returns their sum to its loudness.
    """

    method: str = "manual"
    live_eq: LiveEq | None = None
    tracks: Mapping[str, Strip] = field(default_factory=dict)
    groups: Mapping[str, Group] = field(default_factory=dict)
    output_gain_db: float = 0.0
