"""`remix live --input DEVICE --vocals G`"""

import math
import os
import sys
from functools import partial
from typing import Annotated, Any

import typer

from cli import recipe_options as asks
from cli.options import OptionalSeparatorOption, WeightsOption
from cli.terminal import is_terminal, print_error, print_table
from remixer.core.errors import InputError, RemixError, UsageError
from remixer.core.gain_text import parse_number

_PIPE = "-"
_NEED_THE_SONG = ("vocals_at", "from_times", "to_times", "key", "tempo", "stems", "unmask")


def _refused(flag: str) -> Any:
    """An option of `remix` that is known here only so as to say why it cannot be had."""
    return typer.Option(flag, hidden=True)


def live(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Option(
            "--input",
            metavar="DEVICE",
            help="A name from --list or part of one, default, or - for a WAV stream.",
        ),
    ] = None,
    sink: Annotated[
        str, typer.Option("--output", "-o", metavar="DEVICE", help="The same, for where it goes.")
    ] = "default",
    delay: Annotated[
        str, typer.Option(metavar="MS", help="How much later the sound comes out, from 120.")
    ] = "300",
    lists: Annotated[bool, typer.Option("--list", help="Name the sound devices.")] = False,
    vocals: asks.Vocals = None,
    drums: asks.Drums = None,
    bass: asks.Bass = None,
    other: asks.Other = None,
    accompaniment: asks.Accompaniment = None,
    stem: asks.Stem = None,
    vocals_above: asks.VocalsAbove = None,
    eq: asks.Eq = None,
    pan: asks.Pan = None,
    de_ess: asks.DeEss = None,
    recipe: asks.OneRecipe = None,
    loudness: Annotated[
        str | None,
        typer.Option(metavar="match|off", help="Keep the loudness roughly (the default), or not."),
    ] = None,
    ceiling: asks.Ceiling = None,
    separator: OptionalSeparatorOption = None,
    weights: WeightsOption = None,
    no_compensate: asks.NoCompensate = False,
    vocals_at: Annotated[str | None, _refused("--vocals-at")] = None,
    from_times: Annotated[list[str] | None, _refused("--from")] = None,
    to_times: Annotated[list[str] | None, _refused("--to")] = None,
    key: Annotated[str | None, _refused("--key")] = None,
    tempo: Annotated[str | None, _refused("--tempo")] = None,
    stems: Annotated[str | None, _refused("--stems")] = None,
    unmask: Annotated[bool, _refused("--unmask")] = False,
) -> None:
    """Remix sound as it arrives, from a device or through a pipe.

    \b
    Examples:
      remix live --list
      remix live --input "Monitor of Remix" --output Speakers --vocals +6dB
      remix live --input "Line In" --recipe clear --delay 120
      ffmpeg -i film.mkv -f wav - | remix live --input - --output - --vocals +6dB | ffplay -
    """
    if lists:
        return _print_devices()
    for option in context.command.params:
        if option.name in _NEED_THE_SONG and context.params[option.name]:
            instead = ": --vocals-above follows the voice as it comes" * bool(vocals_at)
            raise UsageError(f"{option.opts[0]} needs the whole song, and cannot be live{instead}")
    if source is None:
        raise UsageError("give --input: a device from remix live --list, or - for a WAV stream")
    asks.refuse_no_change(context)
    if sink == _PIPE and is_terminal(sys.stdout):
        raise UsageError("audio cannot go to a terminal: pipe it on, or name a device")
    if source == _PIPE and is_terminal(sys.stdin):
        raise InputError("standard input", "is a terminal: pipe a WAV stream into it")
    if source == _PIPE and asks.only_recipe(recipe) == _PIPE:
        raise UsageError("the sound and its recipe cannot both come from standard input")

    from remixer import Recipe  # Late, so that --help stays fast.
    from remixer.io.wav_stream import WavReader, WavWriter
    from remixer.mixing.live import check_delay, live_order
    from remixer.playback.devices import find_device
    from remixer.playback.routes import run_live

    check_delay(delay_s := _seconds(delay))
    name = asks.only_recipe(recipe)
    wanted = asks.flags_in(context).over(None if name is None else Recipe.read(name))
    order = live_order({**asks.separator_in(context), "recipe": wanted})
    if sink == _PIPE:
        # A descriptor of its own, as the usual one is turned away while a separator runs.
        output: Any = partial(WavWriter, os.dup(1), "standard output")
    else:
        output = find_device(sink, is_input=False)
    heard = (
        WavReader(0, "standard input") if source == _PIPE else find_device(source, is_input=True)
    )
    route = f"{heard.name} to {'standard output' if sink == _PIPE else output.name}"
    started = partial(print_error, f"from {route}, {1000 * delay_s:g} ms late; Ctrl-C stops it")
    return run_live(order, heard, output, delay_s, started)


def _seconds(delay: str) -> float:
    if math.isnan(delay_ms := parse_number(delay, "ms")):
        raise UsageError(f"--delay {delay}: give milliseconds, as in 300")
    return delay_ms / 1000


def _print_devices() -> None:
    from remixer.playback.devices import list_devices

    if not (devices := list_devices()):
        raise RemixError("no sound device was found on this computer")
    rows = [
        (
            "input" if each.is_input else "output",
            each.name + " (default)" * each.is_default,
            each.identifier,
            each.rate_hz,
        )
        for each in devices
    ]
    print_table(("Kind", "Name", "Also called", "Hz"), rows, text_columns=3)
