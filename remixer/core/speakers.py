"""Which loudspeaker each channel feeds, under FFmpeg's names."""

Layout = tuple[str, ...]

UNKNOWN = "?"
# In the order of the bits of WAVE_FORMAT_EXTENSIBLE's channel mask.
_SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
# What WAV and FLAC files mean when they do not say.
_USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
_PAIRS = {"FL": "FR", "BL": "BR", "SL": "SR", "FLC": "FRC", "TFL": "TFR", "TBL": "TBR"}


def usual_layout(channels: int) -> Layout:
    """The layout to assume from the count alone: mono, stereo, 3.0, quad, 5.0, 5.1, 6.1, 7.1."""
    return from_mask(_USUAL_MASKS.get(channels, 0)) or (UNKNOWN,) * channels


def from_mask(mask: int) -> Layout:
    return tuple(speaker for bit, speaker in enumerate(_SPEAKERS) if mask >> bit & 1)


def to_mask(layout: Layout) -> int:
    return sum(1 << bit for bit, speaker in enumerate(_SPEAKERS) if speaker in layout)


def layout_or_usual(declared: Layout, channels: int) -> Layout:
    """A file's own layout, if it accounts for every channel."""
    if channels > 2 and len(declared) == channels and from_mask(to_mask(declared)) == declared:
        return declared
    return usual_layout(channels)


def same_speakers(first: Layout, second: Layout) -> bool:
    """Whether each channel plays from the same place. Sides and backs are one thing to 5.1."""

    def places(layout: Layout) -> list[str]:
        return [{"SL": "BL", "SR": "BR"}.get(s, s) if "BL" not in layout else s for s in layout]

    return UNKNOWN in first or places(first) == places(second)


def loudness_weights(layout: Layout) -> list[float]:
    """Channel weights of ITU-R BS.1770-4, tables 3 and 4: 1.41 at the sides, no LFE."""
    sides = ("SL", "SR") if "SL" in layout else ("BL", "BR")
    return [0.0 if speaker == "LFE" else 1.41 if speaker in sides else 1.0 for speaker in layout]


def stereo_groups(layout: Layout) -> list[list[int]]:
    """The channels as left-right pairs and single ones, which a stereo model can take.

    Example:
        >>> stereo_groups(usual_layout(6))
        [[0, 1], [2], [3], [4, 5]]
    """
    partner = {left: right for left, right in _PAIRS.items() if left in layout and right in layout}
    return [
        [index, layout.index(partner[speaker])] if speaker in partner else [index]
        for index, speaker in enumerate(layout)
        if speaker not in partner.values()
    ]
