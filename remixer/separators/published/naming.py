"""From what a model calls its outputs to the stems that it offers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from remixer.core.audio import Samples

_SPELLINGS = {
    "vocals": "vocal vox voice",
    "accompaniment": "instrumental inst instrum novocals no-vocals",
    "lead": "lead-vocal lead-vocals",
    "backing": "back-vocal back-vocals backing-vocal backing-vocals",
    "dialogue": "speech dialog",
    "effects": "sfx effect",
    "dry": "noreverb no-reverb",
}
_PLAIN = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_REMAINDERS = ("other", "accompaniment", "dry", "effects")


def plain_name(text: str) -> str:
    """A stem's name as it is typed, and as it can stand in a file's name.

    Example:
        >>> [plain_name(name) for name in ("Vocals", "Speech", "No Reverb", "../French Horn")]
        ['vocals', 'dialogue', 'dry', 'french-horn']
    """
    name = "-".join(re.findall(r"[^\W_]+", text.lower()))
    return _PLAIN.get(name, name)


@dataclass(frozen=True)
class Outputs:
    """What a network's outputs are.

    Attributes:
        names: A stem for each output.
        left_over: The stem that is not estimated, but is what the others leave of the mix.
        inverted: The one output is everything but its stem, as an instrumental is for `vocals`.
    """

    names: tuple[str, ...]
    left_over: str | None = None
    inverted: bool = False

    @classmethod
    def of_one(cls, target: str, counterpart: str = "") -> "Outputs":
        """For a model with one output. `counterpart` is what it calls the rest, if it says.

        Example:
            >>> Outputs.of_one("Reverb").stems, Outputs.of_one("Instrumental").stems
            (('reverb', 'dry'), ('vocals',))
        """
        name, rest = plain_name(target), plain_name(counterpart)
        if name == "accompaniment":
            return cls(("lead" if rest == "lead" else "vocals",), inverted=True)
        if name == "other" and rest not in ("", *_REMAINDERS):
            return cls((rest,), inverted=True)
        if name in ("reverb", "dry") and rest in ("", "reverb", *_REMAINDERS):
            return cls(("reverb",), "dry", inverted=name == "dry")
        if name.startswith("no-") and not rest:
            return cls((name.removeprefix("no-"),), inverted=True)
        if name == "other":
            return cls((name,), "no-other")
        return cls((name,), None if rest in ("", "other", "accompaniment") else rest)

    @classmethod
    def of_many(cls, outputs: Sequence[str]) -> "Outputs":
        """For a model with an output for each of its stems."""
        names = tuple(map(plain_name, outputs))
        return cls(names, next((name for name in _REMAINDERS if name in names), None))

    @property
    def stems(self) -> tuple[str, ...]:
        """All that the separator offers: any voice first, and the left-over stem last."""
        estimated = sorted(
            (name for name in self.names if name != self.left_over), key=lambda n: n != "vocals"
        )
        return (*estimated, self.left_over) if self.left_over else tuple(estimated)

    def named(self, mix: Samples, outputs: Sequence[Samples]) -> Mapping[str, Samples]:
        """A chunk's stems."""
        if self.inverted:
            outputs = [mix - outputs[0]]
        return dict(zip(self.names, outputs, strict=True))
