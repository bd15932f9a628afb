"""What the page asks for, checked: a recipe and a format, and the command that says the same."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from remixer.core.errors import UsageError
from remixer.mixing.recipe import Recipe
from remixer.mixing.spelling import spelt
from remixer.mixing.stems import settings_by_stem
from remixer.mixing.strips import Strips, key_among
from remixer.separators.stem_tree import StemTree

_FORMATS = ("wav", "flac", "mp3", "m4a")


@dataclass(frozen=True)
class Wish:
    recipe: Recipe
    words: list[str] | None
    """The flags for it; None if it takes a file to say it."""
    extension: str | None

    @classmethod
    def of(cls, sent: dict[str, Any], tree: StemTree) -> "Wish":
        """Raises `RemixError` for anything that the page's controls cannot say."""
        if not isinstance(table := sent.get("recipe"), dict):
            raise UsageError("The request must give a recipe.")
        if (extension := sent.get("format") or None) not in (None, *_FORMATS):
            raise UsageError(f"The formats are {', '.join(_FORMATS)}.")
        return cls(*spelt(fitted(Recipe.from_dict(table), tree)), extension)

    def recipe_name(self, song: str) -> str:
        return f"{PurePath(song).stem}{self.recipe.label}.toml"

    def command(self, song: str, result: str, separator_options: Sequence[str]) -> str:
        """What to type for the same samples; nothing if nothing is changed."""
        if self.recipe == Recipe():
            return ""
        path = PurePath(song)
        if self.words is None:
            file, output = (_typed(path.with_name(n)) for n in (self.recipe_name(song), result))
            words = ["--recipe", file, "-o", output]
        else:
            words = self.words + (["--format", self.extension] if self.extension else [])
        quoted = quoted_for_windows if os.name == "nt" else shlex.quote
        return " ".join(map(quoted, ["remix", _typed(path), *words, *separator_options]))


def fitted(recipe: Recipe, tree: StemTree) -> Recipe:
    """With its stems in the separator's order and spelling. Raises `UsageError` for any other."""
    if recipe.separator not in (None, tree.owner):
        start = f"remix studio --separator {recipe.separator}"
        raise UsageError(f"the recipe is for another separator: open it in {start}")

    def in_order(strips: Strips) -> Strips:
        settings_by_stem(strips, tree)
        keys = {key_among(name, strips): key_among(name, {}) for name in tree.names}
        known = {name: strips[key] for key, name in keys.items() if key in strips}
        return known | {name: strip for name, strip in strips.items() if name not in keys}

    passages = tuple(replace(each, stems=in_order(each.stems)) for each in recipe.passages)
    return replace(recipe, stems=in_order(recipe.stems), passages=passages, separator=None)


def passage_in(sent: dict[str, Any], duration_s: float) -> tuple[float, float] | None:
    """What is being heard, in seconds; None is the whole song."""
    if not sent.get("passage"):
        return None
    try:
        start_s, end_s = map(float, sent["passage"])
    except (OverflowError, TypeError, ValueError) as error:
        raise UsageError("A passage is a start and an end.") from error
    if not 0 <= start_s < end_s <= duration_s + 1e-6:
        raise UsageError("The passage must lie within the song.")
    return start_s, end_s


def _typed(path: PurePath) -> str:
    return f"./{path}" if re.match("-.", str(path)) else str(path)


def quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # cmd.exe takes only double quotes, but within those PowerShell would run a `$(…)`.
    if re.search(r'[$`"“-„]', word):
        return "'" + re.sub(r"['‘-‛]", r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'
