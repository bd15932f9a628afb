"""The subcommands, each imported only when it is run. With none named, the remix runs."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import typer
from typer.core import TyperArgument, TyperGroup
from typer.main import get_command

COMMANDS = {
    "play": "Hear a remix now, and set its balance with the keys.",
    "live": "Remix sound as it arrives, from a device or through a pipe.",
    "studio": "Set the balance by ear, with faders in a browser.",
    "separate": "Split songs into stems.",
    "separators": "List the separators.",
    "score": "Measure loudness, clarity, punch and masking.",
    "unmask": "Reduce masking between tracks by automatic EQ or mixing.",
    "eval": "Score estimated stems against true ones with BSS Eval.",
    "bench": "Rank separators by how well they remix.",
    "anchors": "Make the references and anchors of a remix listening test.",
    "degrade": "Make graded noisy, reverberant and clipped copies.",
    "listen": "Build, serve and export a listening test.",
    "ratings": "Summarise listeners' ratings.",
}

_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}


def load_command(name: str) -> Any:
    """The parser of one of `COMMANDS`, or of `remix` itself."""
    module = importlib.import_module(f"cli.{name}")
    app = getattr(module, "app", None)
    if app is None:
        app = typer.Typer(add_completion=name == "remix")
        app.command(name, epilog=_overview() if name == "remix" else None)(getattr(module, name))
    app.rich_markup_mode = None  # Plain help starts faster, and shows brackets as written.
    command = get_command(app)
    command.context_settings.update(_SETTINGS)
    _hide_python_types(command)
    return command


def _hide_python_types(command: Any) -> None:
    """Typer would list an argument as `SONG <list[Path]>`, and has no setting against it."""

    def untyped(record_of: Callable[[Any], Any], ctx: Any) -> tuple[str, str] | None:
        record = record_of(ctx)
        return (record[0].partition(" <")[0], record[1]) if record else None

    for each in getattr(command, "commands", {"": command}).values():
        for parameter in each.params:
            if isinstance(parameter, TyperArgument):
                vars(parameter)["get_help_record"] = partial(untyped, parameter.get_help_record)


def _overview() -> str:
    lines = [f"  {name:<11} {summary}" for name, summary in COMMANDS.items()]
    commands = "\b\nOther commands (remix COMMAND --help):\n" + "\n".join(lines)
    return f"{commands}\n\nWith any command, --traceback shows where in the code an error arose."


class CompletionTree(TyperGroup):
    """All commands as one tree, which is what shell completion walks."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command = load_command(cmd_name)
        command.short_help = COMMANDS.get(cmd_name)
        return command

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(
            ctx, ["remix", *args] if args and args[0] not in COMMANDS else args
        )

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        if incomplete.startswith("-"):
            return list(load_command("remix").shell_complete(ctx, incomplete))
        return super().shell_complete(ctx, incomplete)
