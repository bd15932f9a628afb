"""Telling which command is meant, and catching the usual slips before any option is parsed."""

import difflib
import glob
import os
import re
from itertools import pairwise

from cli.commands import COMMANDS, load_command
from remixer.core.errors import UsageError
from remixer.io.stem_names import STEMS

_GAIN_OPTIONS = {f"--{name}" for name in (*STEMS, "accompaniment", "stem")}
_GAIN_OPTIONS |= {"--vocals-at", "--vocals-above", "--eq", "--pan", "--de-ess", "--recipe"}
_GAIN_OPTIONS |= {"--key", "--tempo"}
_LEVEL_OPTIONS = _GAIN_OPTIONS | {"--loudness", "--offsets", "--ceiling"}
_UNITS = ("db", "lu", "lufs", "dbtp")
_SPELT_OUT = {name: name for name in COMMANDS} | {
    name: f"listen {name}" for name in ("build", "serve", "export")
}


def choose_command(arguments: list[str]) -> tuple[str, list[str]]:
    """The command's name, which is `remix` for the remix itself, and its arguments.

    Raises:
        UsageError: An argument is empty, or a command is mistyped or does not come first.

    Example:
        >>> choose_command(["help", "score"])
        ('score', ['--help'])
    """
    if "" in arguments:  # As a path it would mean this folder, and every song under it.
        raise UsageError("an argument is empty: is a shell variable unset?")
    first, *rest = arguments = _with_units_joined(arguments)
    has_gain = any(word.partition("=")[0] in _GAIN_OPTIONS for word in arguments)
    is_song = os.path.lexists(first) and _remixes_a_namesake(first, arguments, has_gain)
    if first in COMMANDS and not is_song:
        return first, rest
    if first in ("help", "-h", "--help") and not is_song:
        if rest and rest[0] in COMMANDS:
            return rest[0], [*rest[1:], "--help"]
        return "remix", ["--help"]
    if not has_gain and re.fullmatch(r"[A-Za-z]+", first) and not os.path.lexists(first):
        for meant in difflib.get_close_matches(first.lower(), _SPELT_OUT, n=1):
            raise UsageError(f"no command {first!r}: did you mean {_SPELT_OUT[meant]}?")
    _refuse_a_late_command(arguments)
    for before, word in pairwise(arguments):
        if re.fullmatch(r"[+-][0-9.,]+db", word.lower()) and not before.startswith("-"):
            raise UsageError(f"say what {word} is for, as in: --vocals {word}")
    return "remix", arguments


def _remixes_a_namesake(first: str, arguments: list[str], has_gain: bool) -> bool:
    """Whether a file or folder is meant, though it may be named like a command.

    `play` and `live` are newer than such folders, and take the same options as a remix does.
    """
    flags = {word.partition("=")[0] for word in arguments}
    if first not in ("play", "live"):
        return has_gain
    return bool(flags & _LEVEL_OPTIONS) and not flags & {"--input", "--list", "--delay"}


def without_flag(arguments: list[str], flag: str) -> tuple[list[str], bool]:
    """Take out a flag that every command has, and say whether it was there.

    Example:
        >>> without_flag(["score", "--traceback", "--", "--traceback"], "--traceback")
        (['score', '--', '--traceback'], True)
    """
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options, names = arguments[:end], arguments[end:]
    return [word for word in options if word != flag] + names, flag in options


def with_wildcards_expanded(arguments: list[str]) -> list[str]:
    """Do for `*.mp3` what a POSIX shell does, and those of Windows leave to the program."""
    expanded = []
    for word in arguments:
        pattern = word.replace("[", "[[]")  # Brackets are common in the names of songs.
        matches = sorted(glob.glob(pattern)) if {"*", "?"} & set(word) else []  # noqa: PTH207
        expanded += matches or [word]
    return expanded


def _with_units_joined(arguments: list[str]) -> list[str]:
    """A shell splits `--vocals -3 dB` in three, and `dB` would be taken for a song."""
    joined: list[str] = []
    for word in arguments:
        if word.lower() in _UNITS and len(joined) > 1 and joined[-2] in _LEVEL_OPTIONS:
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _refuse_a_late_command(arguments: list[str]) -> None:
    for before, word in pairwise(arguments):
        if word in COMMANDS and not os.path.lexists(word):
            options = load_command("remix").params
            if not any(before in one.opts and not getattr(one, "is_flag", True) for one in options):
                raise UsageError(f"the command comes first: remix {word} ...")
