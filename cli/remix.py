"""`remix SONG… --vocals G`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.options import DeviceOption, NoCacheOption, SeparatorOption, WeightsOption
from cli.terminal import is_terminal, print_line, print_results, progress_bar
from remixer.core.errors import UsageError
from remixer.core.gain_text import parse_loudness, parse_named_gains

if TYPE_CHECKING:
    from remixer import Remixed

_STANDARD_OUTPUT = ("-", "/dev/stdout")


def _gain(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="GAIN", help=text)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print_line(f"remix {version('remix')}")
        raise typer.Exit


def remix(
    songs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SONG",
            help="Audio or video files, folders of them, or - for standard input.",
            readable=False,
        ),
    ] = None,
    vocals: Annotated[str | None, _gain("--vocals", "Move the voice: +6dB, -4.5, mute.")] = None,
    drums: Annotated[str | None, _gain("--drums", "Move the drums.")] = None,
    bass: Annotated[str | None, _gain("--bass", "Move the bass.")] = None,
    other: Annotated[str | None, _gain("--other", "Move the other instruments.")] = None,
    accompaniment: Annotated[
        str | None, _gain("--accompaniment", "Move all but the voice.")
    ] = None,
    stem: Annotated[
        list[str] | None,
        typer.Option(
            "--stem",
            metavar="NAME=GAIN",
            help="Move any stem of the separator, or any track of --stems. May be repeated.",
        ),
    ] = None,
    vocals_at: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="Put the voice at this level against the band: +3LU."),
    ] = None,
    from_time: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Change only from here: 70, 1:10, 1:10.5."),
    ] = None,
    to_time: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Change only up to here.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A file, a folder, or - for standard output. Default: beside the song.",
        ),
    ] = None,
    extension: Annotated[
        str | None,
        typer.Option("--format", metavar="EXT", help="wav, flac, mp3... Default: the song's."),
    ] = None,
    as_float: Annotated[
        bool, typer.Option("--float", help="Write 32-bit float, which keeps overs.")
    ] = False,
    loudness: Annotated[
        str,
        typer.Option(
            metavar="match|off|LUFS",
            help="Keep the song's loudness, leave level and peaks alone, or set it.",
        ),
    ] = "match",
    stems: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use these stems instead of separating.")
    ] = None,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    no_compensate: Annotated[
        bool, typer.Option("--no-compensate", help="Do not make up for what the separator misses.")
    ] = False,
    unmask: Annotated[
        bool, typer.Option("--unmask", help="Also clear room for a raised stem in the others.")
    ] = False,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Change the level of the voice, drums, bass or the rest in a finished song.

    \b
    Examples:
      remix song.wav --vocals +6dB             writes song.vocals+6dB.wav
      remix song.mp3 --vocals mute -o karaoke.mp3
      remix album/ --drums -3dB --bass +2dB -o remixes/
      remix album/ --vocals-at +3LU -o steady/
      remix song.wav --vocals +4dB --from 1:10 --to 1:42
      remix song.wav --stems stems/ --stem guitar=+3dB --loudness -14
    """
    songs = songs or []
    gains = (vocals, drums, bass, other, accompaniment, vocals_at, stem or None)
    if all(gain is None for gain in gains) and isinstance(parse_loudness(loudness), str):
        raise UsageError("nothing to change: give a gain, such as --vocals +6dB")
    named_db = parse_named_gains(stem or [])
    to_stdout = output in _STANDARD_OUTPUT or (output is None and Path("-") in songs)
    if to_stdout and is_terminal(sys.stdout):
        raise UsageError("audio cannot go to a terminal: redirect it, or name a file with -o")

    from remixer import remix_files  # Late, so that --help stays fast.

    stem_filters = None
    if unmask:
        from assess.unmask import make_room

        stem_filters = make_room

    with progress_bar() as progress:
        results = remix_files(
            songs,
            output,
            extension=extension,
            subtype="FLOAT" if as_float else None,
            vocals_db=vocals,
            drums_db=drums,
            bass_db=bass,
            other_db=other,
            accompaniment_db=accompaniment,
            gains_db=named_db,
            vocals_at_lu=vocals_at,
            from_s=from_time,
            to_s=to_time,
            stems=stems,
            separator=separator,
            weights=weights,
            device=device,
            cache=not no_cache,
            compensate=not no_compensate,
            loudness=loudness,
            stem_filters=stem_filters,
            progress=progress,
        )
        print_results(results, _closing_line, aside=to_stdout)


def _closing_line(result: "Remixed") -> str:
    name = "standard output" if str(result.path) == "-" else result.path
    return f"{name}: {facts_of(result)}" + "".join(f"; warning: {w}" for w in result.warnings)


def facts_of(result: "Remixed") -> str:
    """As in `-14.0 LUFS, peak -1.0 dBTP, limiter idle`."""
    lufs, peak_dbtp = result.loudness.integrated_lufs, result.loudness.true_peak_dbtp
    facts = ["loudness undefined" if lufs is None else f"{lufs:.1f} LUFS"]
    if peak_dbtp is not None:
        facts.append(f"peak {peak_dbtp:.1f} dBTP")
    is_idle = result.limiter_db < 0.05
    facts.append("limiter idle" if is_idle else f"limiter up to {result.limiter_db:.1f} dB")
    if voice := result.voice:
        levels = f"from {voice.before_lu:+z.1f} to {voice.after_lu:+z.1f} LU against the band"
        facts.insert(0, f"vocals {voice.gain_db:+.1f} dB ({levels})")
    return ", ".join(facts)
