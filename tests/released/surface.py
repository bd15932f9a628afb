"""Lists what programs may rely on, a fact to a line: `python -m tests.released.surface`.

At a release, add the new lines to `surface.txt`. Never take one out.
"""

import dataclasses
import importlib
import inspect

from cli.commands import COMMANDS, load_command

PACKAGES = (
    "remixer",
    "remixer.separators",
    "assess.scoring",
    "assess.hearing",
    "assess.unmask",
    "assess.separation",
    "assess.bench",
    "anchors",
)


def facts():
    for name in ("remix", *COMMANDS):
        yield from _command(load_command(name), name if name == "remix" else f"remix {name}")
    for name in PACKAGES:
        package = importlib.import_module(name)
        for public in package.__all__:
            yield from _python(getattr(package, public), f"{name}.{public}")


def _command(command, title):
    yield title
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _command(subcommand, f"{title} {name}")
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{title} {flag}"
            if not parameter.required:
                yield f"{title} {flag} is optional"


def _python(value, name):
    yield name
    if not inspect.isclass(value):
        yield from _arguments(value, name)
        return
    if issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
    elif not getattr(value, "_is_protocol", False):
        yield from _arguments(value, name)
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for member in sorted({*vars(value), *fields, *(dir(value) if fields else ())}):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(value, member, None)) and callable(method):
                yield from _arguments(method, f"{name}.{member}")


def _arguments(function, name):
    for place, (argument, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in getattr(parameter.annotation, "__args__", ()):
                yield from (f"{name}({key}) is optional" for key in options.__annotations__)
        elif not argument.startswith("_"):
            yield f"{name}({argument})"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name}({argument}) is at place {place}"
            if parameter.default is not parameter.empty:
                yield f"{name}({argument}) is optional"


if __name__ == "__main__":
    print(*facts(), sep="\n")
