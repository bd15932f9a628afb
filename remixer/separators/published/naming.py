"""From what a model calls its outputs to the stems that it offers."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from remixer.core.audio import Samples
from remixer.core.errors import InputError
from remixer.io.stem_names import standard_name
from remixer.separators.stem_tree import StemTree

logger = logging.getLogger(__name__)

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
_ANY_REST = ("", "other", "accompaniment")
_OF_REVERB = {"reverb", "dry", *_ANY_REST}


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

        A label is kept unless its meaning is certain: `dry` may lack reverb, or noise.

        Example:
            >>> Outputs.of_one("Reverb").stems, Outputs.of_one("Instrumental").stems
            (('reverb', 'dry'), ('vocals',))
            >>> Outputs.of_one("dry", "other").stems, Outputs.of_one("Instrumental", "Bleed").stems
            (('dry',), ('bleed',))
        """
        name, rest = plain_name(target), plain_name(counterpart)
        if name in _ANY_REST and rest not in _ANY_REST:
            return cls(("vocals" if standard_name(rest) == "vocals" else rest,), inverted=True)
        if name == "accompaniment":
            return cls(("vocals",), inverted=True)
        if name == "other":
            return cls((name,), "no-other")
        if "reverb" in f"{target} {counterpart}".lower() and {name, rest} <= _OF_REVERB:
            return cls(("reverb",), "dry", inverted=name == "dry")
        if name.startswith("no-") and not rest:
            return cls((name.removeprefix("no-"),), inverted=True)
        return cls((name,), None if rest in _ANY_REST else rest)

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

    def as_named_in(self, settings: Mapping[str, Any], source: Path) -> "Outputs":
        """Follow UVR's `is_karaoke`, and then `stem_names`, which gives stems other names.

        Raises:
            InputError: Either is not what it must be.
        """
        karaoke = str(settings.get("is_karaoke") or False).strip().lower()
        if karaoke not in ("true", "false", "1", "0"):
            raise InputError(source, f"is_karaoke must be true or false, not {karaoke!r}")
        is_lead = karaoke in ("true", "1") and "lead" not in self.stems
        if is_lead and "vocals" not in self.stems:
            logger.warning("%s: is_karaoke finds no vocals to call lead: use stem_names", source)
        outputs = self._renamed({"vocals": "lead"}) if is_lead else self

        given = settings.get("stem_names") or {}
        if not isinstance(given, dict) or not all(
            isinstance(name, str) and plain_name(name) for pair in given.items() for name in pair
        ):
            raise InputError(source, 'stem_names must be like {"vocals": "lead"}')
        new = {plain_name(old): plain_name(name) for old, name in given.items()}
        old = list(dict.fromkeys([*outputs.stems, outputs._rest]))
        if unknown := new.keys() - set(old):
            cause = f"stem_names has {min(unknown)}, but the stems are {', '.join(old)}"
            raise InputError(source, cause)
        if len({new.get(name, name) for name in old}) < len(old):
            raise InputError(source, "stem_names gives two stems one name")
        return outputs._renamed(new)

    @property
    def _rest(self) -> str:
        """What the estimates leave of the mix, as users see it."""
        return StemTree.grown("", self.stems, self.left_over).leaves[-1]

    def _renamed(self, new: Mapping[str, str]) -> "Outputs":
        if not new.keys() & {*self.stems, self._rest}:
            return self
        names = tuple(new.get(name, name) for name in self.names)
        rest = new.get(self._rest, self.left_over)
        if len(names) == 1 and names[0] in _ANY_REST and rest and rest not in _ANY_REST:
            return Outputs((rest,), inverted=not self.inverted)
        return replace(self, names=names, left_over=rest)

    def named(self, mix: Samples, outputs: Sequence[Samples]) -> Mapping[str, Samples]:
        """A chunk's stems."""
        if self.inverted:
            outputs = [mix - outputs[0]]
        return dict(zip(self.names, outputs, strict=True))
