"""Writes docs/reference.md from the code: `python docs/make_reference.py`."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
import typing
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cli.commands import COMMANDS, load_command
from remixer import RemixError

PAGE = Path(__file__).with_name("reference.md")
PACKAGES = (
    "remixer",
    "assess.scoring",
    "assess.hearing",
    "assess.unmask",
    "assess.separation",
    "assess.bench",
    "anchors",
)
_SHARED_BY = 3  # An option of this many commands is described once.
_HEAD = """\
# Reference

Every command, option and public Python name. What is not listed here is internal, and may change.
`python docs/make_reference.py` writes this page from the code.

Results go to standard output; progress, notes and errors to standard error. The exit status is 0
when done, 1 if an input failed, 2 for wrong usage, and 3 if a limit of `remix score` was missed.
"""
_PYTHON = """\
## Python

`help(name)` gives each argument's meaning and what is raised. The signatures use these aliases:

| Alias | Is |
|---|---|
| `StrPath` | a `str` or a path |
| `Song` | a `StrPath` or an `Audio` |
| `StemsLike` | a folder, a `.stem.mp4`, or a `Song` for each name |
| `Samples` | a `float32` array shaped `(samples, channels)` |
| `Progress` | a function that is called with a stage's name and the fraction done |
"""


class _Option(NamedTuple):
    usage: str
    meaning: str
    default: str


def reference() -> str:
    commands = dict(_commands(load_command("remix"), "remix"))
    for name in COMMANDS:
        commands.update(_commands(load_command(name), f"remix {name}"))
    options = {title: list(_options(command)) for title, command in commands.items()}
    uses = Counter(each for own in options.values() for each in own if each.usage.startswith("--"))
    # Where commands describe one name in several ways, only the commonest is shared.
    commonest = {option.usage.split()[0]: option for option, _ in reversed(uses.most_common())}
    shared = [one for one in uses if one in commonest.values() and uses[one] >= _SHARED_BY]
    parts = [_HEAD, "## Commands\n", "### Shared options\n", _table(shared)]
    for title, own in options.items():
        parts.append(f"### `{title}`\n\n{_escaped(_first_paragraph(commands[title].help))}\n")
        parts.append(_table([option for option in own if option not in shared]))
        if names := [f"`{option.usage.split()[0]}`" for option in own if option in shared]:
            parts.append(f"[Shared options](#shared-options): {', '.join(names)}.\n")
    parts.append(_PYTHON)
    for name in PACKAGES:
        package = importlib.import_module(name)
        parts.append(f"### `{name}`\n\n{_summary(package)}\n")
        parts += [_entry(getattr(package, public), public) for public in package.__all__]
    return "\n".join(parts)


def _commands(command: Any, title: str) -> Iterator[tuple[str, Any]]:
    if hasattr(command, "commands"):
        for name, subcommand in command.commands.items():
            yield from _commands(subcommand, f"{title} {name}")
    else:
        yield title, command


def _options(command: Any) -> Iterator[_Option]:
    context = command.make_context("", [], resilient_parsing=True)
    for one in (each for each in command.params if not getattr(each, "hidden", False)):
        usage = re.sub(r" <(.*)>$", r" \1", one.get_help_record(context)[0])
        default = "" if one.default is None or one.default is False else f"`{one.default}`"
        yield _Option(usage, _escaped(one.help or ""), "required" if one.required else default)


def _table(options: list[_Option]) -> str:
    rows = ["| Argument or option | Meaning | Default |", "|---|---|---|"]
    for usage, *cells in options:
        rows.append("| " + " | ".join(c.replace("|", "\\|") for c in (f"`{usage}`", *cells)) + " |")
    return "\n".join([*rows, ""])


def _escaped(text: str) -> str:
    """Keep Markdown from taking `<song>` for a tag, or a wildcard for emphasis."""
    return re.sub(r"`[^`]*`|([<*])", lambda match: f"\\{match[1]}" if match[1] else match[0], text)


def _entry(value: Any, name: str) -> str:
    if not inspect.isclass(value):
        return f"- `{name}{_signature(value)}`<br>{_summary(value)}\n"
    lines = [f"- `class {name}{_class_heading(value)}`<br>{_summary(value)}"]
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    members = {key: each for kind in _lineage(value) for key, each in vars(kind).items()}
    for member_name, member in members.items():
        if member_name.startswith("_") or member_name in fields:
            continue
        if inspect.isroutine(member) or isinstance(member, property):
            function = getattr(member, "__func__", member)
            signature = _signature(function) if inspect.isfunction(function) else ""
            lines.append(f"  - `.{member_name}{signature}` {_summary(function)}".rstrip())
    return "\n".join([*lines, ""])


def _lineage(kind: Any) -> list[Any]:
    """A class, after the dataclasses that it builds on."""
    return [*filter(dataclasses.is_dataclass, kind.__mro__[:0:-1]), kind]


def _class_heading(kind: Any) -> str:
    if issubclass(kind, Exception):
        roots = [one.__name__ for one in (RemixError, ValueError) if one in kind.__mro__[1:]]
        return f"({', '.join(roots) or 'Exception'})"
    if typing.Protocol in kind.__bases__:
        return "(Protocol)"
    if not (dataclasses.is_dataclass(kind) or issubclass(kind, tuple)):
        return _signature(kind.__init__).removesuffix(" -> None")
    annotations = {
        ast.unparse(line.target): ast.unparse(line.annotation)
        for each in _lineage(kind)
        for line in _parsed(each).body
        if isinstance(line, ast.AnnAssign)
    }
    fields: list[str] = []
    for name, field in inspect.signature(kind).parameters.items():
        if field.kind is field.KEYWORD_ONLY and "*" not in fields:
            fields.append("*")
        default = "" if field.default is field.empty else f"={field.default!r}"
        if not name.startswith("_"):
            fields.append(f"{name}: {annotations[name]}{default.replace('<factory>', '…')}")
    return f"({', '.join(fields).removesuffix(', *')})"


def _parsed(value: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _signature(value: Any) -> str:
    """As the source spells it, which keeps aliases and is the same in every Python."""
    node = _parsed(value)
    for defaults in (node.args.defaults, node.args.kw_defaults):
        for index, default in enumerate(defaults):
            if isinstance(default, ast.Name):  # A reader wants the constant's value.
                constant = inspect.unwrap(value).__globals__.get(default.id)
                if isinstance(constant, int | float | str | tuple):
                    defaults[index] = ast.Name(repr(constant))
    arguments = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(node.args))
    arguments = re.sub(r"\*\*\w+: Unpack\[(\w+)\]", lambda m: _unpacked(value, m[1]), arguments)
    return f"({arguments}) -> {ast.unparse(node.returns)}"


def _unpacked(function: Any, name: str) -> str:
    return f"**{{{', '.join(inspect.unwrap(function).__globals__[name].__annotations__)}}}"


def _summary(value: Any) -> str:
    return _first_paragraph(value.__doc__ or "").replace("``", "`")


def _first_paragraph(text: str) -> str:
    return " ".join(inspect.cleandoc(text).partition("\n\n")[0].split())


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
