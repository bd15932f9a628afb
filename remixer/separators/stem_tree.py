"""Which stems can be had from a separator, and how each is made of its estimates and the mix."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.core.gain_text import did_you_mean
from remixer.io.stem_names import STEMS
from remixer.separators.protocol import Separator, Traits

_SAME = {
    "instrumental": "accompaniment",
    "vocal": "vocals",
    "speech": "dialogue",
    "dialog": "dialogue",
    "sfx": "effects",
}
_LEFT_OVER = ("accompaniment", "other")
_VOICES = ("vocals", "lead", "backing", "dialogue")


def name_key(name: str) -> str:
    """What all spellings of a stem's name have in common.

    Example:
        >>> [name_key(name) for name in ("Guitar ", "Instrumental")]
        ['guitar', 'accompaniment']
    """
    key = unicodedata.normalize("NFKC", name).strip().casefold()
    return _SAME.get(key, key)


def nearest_name(wrong: str, names: Iterable[str]) -> str:
    """The end of a message that has listed the names: the one that may have been meant."""
    hint = did_you_mean(wrong, names)
    return f"; {hint}" * hint.endswith("?")


@dataclass(frozen=True)
class Formula:
    """A stem, as the sum of some estimates less the sum of others."""

    plus: tuple[str, ...] = ()
    """With none, the stem is what `minus` leaves of the mix."""
    minus: tuple[str, ...] = ()

    @property
    def estimates(self) -> tuple[str, ...]:
        return self.plus + self.minus

    def of(self, mix: Samples, estimates: Mapping[str, Samples]) -> Samples:
        """The stem, for one block."""
        stem = reduce(np.add, (estimates[name] for name in self.plus)) if self.plus else mix
        return stem - sum(estimates[name] for name in self.minus) if self.minus else stem


@dataclass(frozen=True)
class StemTree:
    """The finest stems, which sum to the mix, and the two groups that they fall into.

    Example:
        >>> tree = StemTree.grown("karaoke", ["lead", "backing", "drums"])
        >>> tree.leaves, tree.groups["vocals"]
        (('lead', 'backing', 'drums', 'other'), ('lead', 'backing'))
    """

    owner: str
    """The separator's name, for messages."""
    leaves: tuple[str, ...]
    groups: Mapping[str, tuple[str, ...]]
    """The leaves of `vocals` and of `accompaniment`, if there is a voice among them."""
    formulas: Mapping[str, Formula]
    """Of every leaf and group."""

    @classmethod
    def of(cls, separator: Separator, wanted: Iterable[str] = ()) -> "StemTree":
        """A separator's stems. One that `takes_any_name` is trusted to give those `wanted` too."""
        traits = Traits.of(separator)
        tree = cls.grown(separator.name, separator.stems, traits.left_over)
        if traits.takes_any_name:
            more = dict.fromkeys(name_key(name) for name in wanted if not tree.has(name))
            return cls.grown(separator.name, [*separator.stems, *more])
        return tree

    @classmethod
    def grown(cls, owner: str, offered: Sequence[str], rest: str | None = None) -> "StemTree":
        """From the names of a separator's estimates, and the name of what those leave of a mix."""
        own = {_plain(name): name for name in offered if name != rest}
        rest = _plain(rest) if rest and _plain(rest) not in _LEFT_OVER else None
        derived = ("accompaniment",) if rest else _LEFT_OVER
        estimated = {name: each for name, each in own.items() if name not in derived}
        if not estimated:  # A model of the band alone: the voice is what it leaves.
            band = tuple(own.values())[:1]
            formulas = {"vocals": Formula(minus=band), "accompaniment": Formula(band)}
            return cls(owner, tuple(formulas), {name: (name,) for name in formulas}, formulas)
        if {"lead", "backing"} <= set(estimated):
            estimated.pop("vocals", None)
        formulas = {name: Formula((each,)) for name, each in estimated.items()}
        for half, other_half in (("lead", "backing"), ("backing", "lead")):
            if {"vocals", half} <= set(estimated):  # These two overlap.
                del formulas["vocals"]
                formulas[other_half] = Formula((estimated["vocals"],), (estimated.pop(half),))
        voices = tuple(name for name in formulas if name_key(name) in _VOICES)
        rest = rest or ("accompaniment" if len(voices) == len(formulas) else "other")
        formulas[rest] = Formula(minus=tuple(estimated.values()))
        leaves, groups = tuple(formulas), {}
        if voices:
            band = tuple(name for name in leaves if name not in voices)
            groups = {"vocals": voices, "accompaniment": band}
            voice = tuple(each for name, each in estimated.items() if name in (*voices, "vocals"))
            formulas = {"vocals": Formula(voice), "accompaniment": Formula(minus=voice)} | formulas
        return cls(owner, leaves, groups, formulas)

    @property
    def names(self) -> tuple[str, ...]:
        """All that can be asked for."""
        return tuple(dict.fromkeys((*self.leaves, *self.groups)))

    def has(self, name: str) -> bool:
        return name_key(name) in map(name_key, self.names)

    def find(self, name: str) -> str:
        """The tree's own spelling of a name.

        Raises:
            UsageError: There is no such stem.
        """
        for own in self.names:
            if name_key(own) == name_key(name):
                return own
        cause = f"{self.owner} has no {name} stem, only {', '.join(self.names)}"
        raise UsageError(cause + nearest_name(name, self.names))

    def leaves_of(self, name: str) -> tuple[str, ...]:
        name = self.find(name)
        return (name,) if name in self.leaves else self.groups[name]

    def formula(self, name: str) -> Formula:
        return self.formulas[self.find(name)]


def estimates_for(formulas: Iterable[Formula]) -> list[str]:
    """What a separator has to be asked for."""
    return list(dict.fromkeys(name for formula in formulas for name in formula.estimates))


def _plain(name: str) -> str:
    """A name that has a meaning here in its one spelling, and any other as it is."""
    key = name_key(name)
    return key if key in (*STEMS, "accompaniment", "lead", "backing") else name
