"""What is wanted of a song. It is plain data, and safe to share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from remixer.core.errors import InputError, UsageError
from remixer.core.gain_text import did_you_mean
from remixer.core.key_tempo import KeyTempo
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.guard import guarded
from remixer.io.result_names import BUILT_IN_RECIPES, safe_name
from remixer.io.text import write_text
from remixer.io.toml_text import read_toml, toml_text
from remixer.mixing.recipe_keys import Mistake, as_table, from_table
from remixer.mixing.strips import MasterStrip, Passage, Strips, moved
from remixer.separators.catalogue import separator_names

_BUILT_IN = Path(__file__).with_name("recipes")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides the sound of a remix. Make one with `read` or `from_dict`."""

    stems: Strips = field(default_factory=dict)
    passages: tuple[Passage, ...] = ()
    song: KeyTempo = field(default_factory=KeyTempo)
    master: MasterStrip = field(default_factory=MasterStrip)
    compensate: bool = True
    separator: str | None = None
    label: str = field(default="", compare=False)
    """What goes between a song's name and its extension."""
    origin: str = field(default="", compare=False)
    """The file that it was read from, for messages."""

    def __post_init__(self) -> None:
        if self.separator is not None and self.separator not in separator_names():
            raise UsageError(f"a recipe names only a listed separator, not {self.separator}")

    @classmethod
    def read(cls, path: StrPath) -> "Recipe":
        """Read a TOML file, or the built-in `clear`, `karaoke` or `implant`.

        Raises:
            InputError: It is missing or not valid. The message names the key.
        """
        if isinstance(path, str) and path in BUILT_IN_RECIPES:
            file = _BUILT_IN / f"{path}.toml"
        elif not (file := Path(path)).suffix and not (is_standard_stream(path) or file.exists()):
            hint = did_you_mean(str(path), BUILT_IN_RECIPES)
            raise InputError(path, f"no such file, nor a built-in recipe; {hint}")
        return cls._of(read_toml(file), str(path), f".recipe-{safe_name(file.stem)}")

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "Recipe":
        """From the keys of a recipe's file, of which `version` may be left out."""
        return cls._of({"version": 1, **table}, "recipe", "")

    @classmethod
    def _of(cls, table: Mapping[str, Any], origin: str, label: str) -> "Recipe":
        try:
            return cls(**from_table(table, origin), label=label, origin=origin)
        except Mistake as mistake:
            raise InputError(origin, str(mistake)) from None

    @guarded()
    def write(self, path: StrPath) -> None:
        """Write it as TOML, which `read` gives back as it is."""
        write_text(path, str(self))

    def __str__(self) -> str:
        parts = self.stems, self.passages, self.song, self.master, self.compensate, self.separator
        return toml_text(as_table(*parts))


def named_stems(recipe: Recipe) -> Iterator[tuple[str, str, Strips]]:
    """Each name that has to be found among the stems, its key in the file, and its table."""
    tables = {f"passages[{n}].stems": p.stems for n, p in enumerate(recipe.passages, 1)}
    for place, strips in {"stems": recipe.stems, **tables}.items():
        yield from ((name, f"{place}.{name}", strips) for name in moved(strips))
