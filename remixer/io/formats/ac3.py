"""What an AC-3 or E-AC-3 frame tells a receiver about playing it (ATSC A/52, 5.3.2 and E2.2.2)."""

from dataclasses import dataclass, field

SYNC = b"\x0b\x77"
CODECS = ("ac3", "eac3")
FULL_LEVEL_DB = -31
"""The dialogue level at which a receiver turns nothing down."""

_CENTRE_GAINS = ("0.707", "0.595", "0.5", "0.595")
_SURROUND_GAINS = ("0.707", "0.5", "0", "0.5")
_STEREO = 2


@dataclass(frozen=True)
class Playback:
    dialogue_level_db: int = FULL_LEVEL_DB
    has_night_mode: bool = False
    """Whether it carries gains for a receiver's optional compression."""
    downmix: dict[str, str] = field(default_factory=dict)
    """The options that make FFmpeg's encoder ask for the same stereo downmix."""


def read_playback(frame: bytes) -> Playback:
    if len(frame) < 12 or not frame.startswith(SYNC):
        return Playback()
    bits, left = int.from_bytes(frame[4:12]), 64

    def take(count: int) -> int:
        nonlocal left
        left -= count
        return bits >> left & (1 << count) - 1

    downmix = {}
    if frame[5] >> 3 > 10:  # E-AC-3.
        take(4 + 3 + 1 + 5)
    else:
        take(8 + 5 + 3)
        mode = take(3)
        if mode & 1 and mode != 1:
            downmix["center_mixlev"] = _CENTRE_GAINS[take(2)]
        if mode & 4:
            downmix["surround_mixlev"] = _SURROUND_GAINS[take(2)]
        if mode == _STEREO and take(2) == 2:
            downmix["dsur_mode"] = "on"
        take(1)
    return Playback(-take(5) or FULL_LEVEL_DB, bool(take(1)), downmix)
