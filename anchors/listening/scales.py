"""The scales of the five papers, and what listeners are told about each."""

from typing import NamedTuple

from anchors.listening.study import Scale
from remixer.core.errors import UsageError

_GRADES = ["Bad", "Poor", "Fair", "Good", "Excellent"]


class Attribute(NamedTuple):
    title: str
    explanation: str
    scale: Scale


_ATTRIBUTES = [
    Attribute(
        "Sound quality",
        "Sound quality is about damage to the sound: added tones or warbling, sudden jumps in "
        "level, or parts that are missing. Ignore how loud the voice is against the band.",
        Scale(
            "quality",
            "How does each sound's quality compare with the reference? Ignore the voice's level.",
            ["Worse quality", "Same quality"],
        ),
    ),
    Attribute(
        "Loudness balance",
        "Loudness balance is how loud the voice is against the band, over the whole excerpt. "
        "Ignore brief jumps in level, and any damage to the sound.",
        Scale(
            "balance",
            "How close is the balance of voice and band to the reference's? Ignore sound quality.",
            ["Different balance", "Same balance"],
        ),
    ),
    Attribute(
        "Clarity",
        "In a clear mix you can easily hear into the music, and tell each instrument and voice "
        "from the others. An unclear mix is dull or muddy.",
        Scale("clarity", "How clear is the mix?", _GRADES),
    ),
    Attribute(
        "Preference",
        "Rate how much you like the mix as a whole. Judge the mix, not the song.",
        Scale("preference", "How much do you like the mix?", _GRADES),
    ),
    Attribute(
        "Arousal",
        "Arousal is how much energy the music expresses, from calm to excited.",
        Scale("arousal", "How much energy does the music express?", ["Calm", "Excited"]),
    ),
    Attribute(
        "Valence",
        "Valence is how positive the music's mood is.",
        Scale("valence", "What mood does the music express?", ["Negative", "Positive"]),
    ),
    Attribute(
        "Tension",
        "Tension is how strained or uneasy the music seems.",
        Scale("tension", "How much tension does the music express?", ["Relaxed", "Tense"]),
    ),
    Attribute(
        "Punch",
        "Punch is the sense of weight and power with which a sound hits.",
        Scale(
            "punch",
            "How punchy is the sound, compared with the reference?",
            ["Far less punchy", "The same", "Far punchier"],
            minimum=-1,
            maximum=1,
            step=0.02,
        ),
    ),
]
ATTRIBUTES = {attribute.scale.name: attribute for attribute in _ATTRIBUTES}
NEED_A_REFERENCE = ("quality", "balance", "punch")


def parse_scale(text: str) -> Attribute:
    """A known scale by its name, or a new one written as `NAME=LOW..HIGH`.

    Example:
        >>> parse_scale("warmth=Cold..Warm").scale.labels
        ['Cold', 'Warm']
    """
    name, _, labels = (part.strip() for part in text.partition("="))
    if name and ".." in labels:
        ends = [label.strip() for label in labels.split("..")]
        return Attribute(name[0].upper() + name[1:], "", Scale(name, f"Rate the {name}.", ends))
    if labels or name.lower() not in ATTRIBUTES:
        raise UsageError(
            f"{text!r} is not a scale: choose from {', '.join(ATTRIBUTES)}, "
            "or write your own like warmth=Cold..Warm"
        )
    return ATTRIBUTES[name.lower()]
