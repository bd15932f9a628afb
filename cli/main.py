"""The entry point: runs a command, and turns whatever stops it into one line and an exit status."""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from types import FrameType
from typing import NoReturn

import typer
from typer.core import TyperGroup

from cli.arguments import choose_command, with_wildcards_expanded, without_flag
from cli.code_pages import keep_output_readable
from cli.commands import CompletionTree, load_command
from cli.terminal import print_error, printed_notes
from remixer.core.errors import TRACEBACK_VARIABLE, UsageError, describe
from remixer.io.guard import guarded

_COMPLETION_VARIABLE = "_REMIX_COMPLETE"
_SIGNALLED = 128  # Shells report a signal as this plus its number.
_CLOSED_PIPE = _SIGNALLED + 13


class _Terminated(KeyboardInterrupt):
    """A request to stop, which unwinds like Ctrl-C so that temporary files are removed."""


def run(arguments: Sequence[str]) -> int:
    """Run the command line `remix ARGUMENTS…`, and give its exit status."""
    arguments, wants_traceback = without_flag(list(arguments), "--traceback")
    with printed_notes(), _tracebacks() if wants_traceback else nullcontext():
        return _status_of(arguments)


@contextmanager
def _tracebacks() -> Iterator[None]:
    before = os.environ.get(TRACEBACK_VARIABLE, "")
    os.environ[TRACEBACK_VARIABLE] = "1"
    try:
        yield
    finally:
        os.environ[TRACEBACK_VARIABLE] = before


def _status_of(arguments: list[str]) -> int:
    try:
        with guarded():
            _invoke(arguments or ["--help"])
        if sys.stdout:
            sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        print_error(" ".join(error.format_message().split()))
        return error.exit_code
    except (KeyboardInterrupt, typer.Abort) as stop:
        print_error("interrupted")
        return _SIGNALLED + int(stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except Exception as error:
        print_error(describe(error))
        return 2 if isinstance(error, UsageError) else 1
    return 0 if arguments else 2


def _invoke(arguments: list[str]) -> None:
    name, arguments = choose_command(arguments)
    command, title = load_command(name), "remix" if name == "remix" else f"remix {name}"
    if isinstance(command, TyperGroup) and not arguments:
        typer.echo(command.get_help(command.make_context(title, [])), err=True)
        raise typer.Exit(2)
    with command.make_context(title, arguments) as context:
        command.invoke(context)


def _terminate(number: int, _: FrameType | None) -> NoReturn:
    raise _Terminated(number)


def _occupy_closed_descriptors() -> None:
    """Or the first files to be opened would get their numbers, and libraries print into those."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def main() -> NoReturn:
    """Run the `remix` program."""
    _occupy_closed_descriptors()
    if _COMPLETION_VARIABLE in os.environ:
        load_command("remix")  # Registers Typer's shells.
        CompletionTree().main(prog_name="remix", complete_var=_COMPLETION_VARIABLE)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is signal.SIG_DFL:  # nohup has its way.
            signal.signal(number, _terminate)
    keep_output_readable()
    status = run(with_wildcards_expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:])
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again on its way out, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
