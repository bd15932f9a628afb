"""`remix SONG… --vocals G`"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.options import DeviceOption, NoCacheOption, OptionalSeparatorOption, WeightsOption
from cli.terminal import is_terminal, print_error, print_line, print_results, progress_bar
from remixer.core.errors import Failure, UsageError
from remixer.core.gain_text import parse_loudness, parse_named_gains

if TYPE_CHECKING:
    from remixer import Recipe, Remixed
    from remixer.mixing.options import RemixOptions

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
    vocals_above: Annotated[
        str | None,
        typer.Option(
            metavar="LEVEL",
            help="Lift the voice wherever it is under this level against the band, and only there.",
        ),
    ] = None,
    eq: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEM=HZ:GAIN[:Q]",
            help="Equalise a stem, or master: vocals=3k:+2dB:1, bass=low-shelf:80:-3dB, "
            "vocals=high-pass:90. May be repeated.",
        ),
    ] = None,
    pan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEM=POSITION", help="Place a stem, from -1, left, to 1. May be repeated."
        ),
    ] = None,
    de_ess: Annotated[
        str | None,
        typer.Option(metavar="DB", help="Turn the voice's sibilants down by up to this much."),
    ] = None,
    from_times: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="TIME", help="Change only from here: 70, 1:10, 1:10.5."),
    ] = None,
    to_times: Annotated[
        list[str] | None,
        typer.Option(
            "--to", metavar="TIME", help="Change only up to here. The pair may be repeated."
        ),
    ] = None,
    recipe: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE",
            help="clear, karaoke, implant, or a TOML file. Flags override it. "
            "Repeat it for several versions.",
        ),
    ] = None,
    save_recipe: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the recipe that was used.")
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
        str | None,
        typer.Option(
            metavar="match|off|LUFS",
            help="Keep the song's loudness (the default), leave level and peaks alone, or set it.",
        ),
    ] = None,
    ceiling: Annotated[
        str | None,
        typer.Option(
            metavar="DBTP", help="The highest true peak. Default: -1 when a loudness is set."
        ),
    ] = None,
    stems: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use these stems instead of separating.")
    ] = None,
    separator: OptionalSeparatorOption = None,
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
      remix podcast.mp3 --vocals-above +10LU
      remix album/ --vocals-at +3LU -o steady/
      remix song.wav --vocals +4dB --from 1:10 --to 1:42
      remix song.wav --vocals +4dB --eq vocals=3k:-2dB --de-ess 5
      remix song.wav --recipe clear --recipe karaoke
      remix song.wav --stems stems/ --stem guitar=+3dB --loudness -14
    """
    songs = songs or []
    faders = {"vocals": vocals, "drums": drums, "bass": bass, "other": other}
    faders["accompaniment"] = accompaniment
    asked = (*faders.values(), vocals_at, vocals_above, stem, eq, pan, de_ess, recipe, ceiling)
    if not any(asked) and isinstance(parse_loudness(loudness or "match"), str):
        raise UsageError("nothing to change: give a gain, such as --vocals +6dB")
    to_stdout = output in _STANDARD_OUTPUT or (output is None and Path("-") in songs)
    if to_stdout and is_terminal(sys.stdout):
        raise UsageError("audio cannot go to a terminal: redirect it, or name a file with -o")

    from remixer import Recipe, remix_files  # Late, so that --help stays fast.
    from remixer.mixing.flags import Flags

    flags = Flags(
        faders_db=faders,
        named_db=parse_named_gains(stem or []),
        names_tracks=stems is not None,
        vocals_at_lu=vocals_at,
        vocals_above_lu=vocals_above,
        eq=eq or (),
        pan=pan or (),
        de_ess_db=de_ess,
        passages=_passages(from_times or [], to_times or []),
        loudness=loudness,
        ceiling_dbtp=ceiling,
        compensate=False if no_compensate else None,
    )
    recipes = [flags.over(Recipe.read(name)) for name in recipe or ()] or [flags.over(None)]
    if save_recipe:
        _check_saving(save_recipe, songs, len(recipes), unmask, to_stdout)
    options: RemixOptions = {"stems": stems, "weights": weights, "device": device}
    if separator is not None:
        options["separator"] = separator
    if unmask:
        from assess.unmask import make_room

        options["stem_filters"] = make_room

    with progress_bar() as progress:
        options |= {"recipe": recipes, "cache": not no_cache, "progress": progress}
        subtype = "FLOAT" if as_float else None
        results = remix_files(songs, output, extension=extension, subtype=subtype, **options)
        if save_recipe:
            results = _then_saving(results, recipes[0], save_recipe, options)
        print_results(results, _closing_line, aside=to_stdout or str(save_recipe) == "-")


def _passages(starts: list[str], ends: list[str]) -> list[tuple[str | None, str | None]]:
    """The first may lack its start, and the last its end."""
    if abs(len(starts) - len(ends)) > 1:
        raise UsageError("give --from and --to in pairs")
    first: list[str | None] = [None] if len(ends) > len(starts) else []
    return list(zip_longest([*first, *starts], ends))


def _check_saving(path: Path, songs: list[Path], count: int, unmask: bool, is_piped: bool) -> None:
    from assess.destinations import check_recipe_path

    if count > 1:
        raise UsageError("--save-recipe writes one recipe: give one --recipe")
    if unmask:
        raise UsageError("a recipe cannot hold --unmask, which is worked out for each song")
    if is_piped and str(path) == "-":
        raise UsageError("the remix and its recipe cannot both go to standard output")
    check_recipe_path(path, songs)


def _then_saving(
    results: Iterable["Remixed | Failure"], recipe: "Recipe", path: Path, options: "RemixOptions"
) -> Iterator["Remixed | Failure"]:
    """Write the recipe as soon as it has made a remix."""
    from remixer.separators.catalogue import separator_names

    name = options.get("separator", recipe.separator)
    is_listed = name is None or name in separator_names()
    unsaved = {
        "--separator": not is_listed,
        "--weights": options["weights"],
        "--stems": options["stems"],
    }
    is_saved = False
    for result in results:
        if not (is_saved or isinstance(result, Failure)):
            replace(recipe, separator=str(name) if name and is_listed else None).write(path)
            is_saved = True
            if flags := " and ".join(flag for flag, is_given in unsaved.items() if is_given):
                print_error(f"{path}: a recipe names no file or program, so give {flags} with it")
        yield result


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
    if ride := result.ride:
        shares = f"{ride.under_before:.0%} before, {ride.under_after:.0%} after"
        lift = f"lifted by up to {ride.most_lift_db:.1f} dB" if ride.most_lift_db else "not lifted"
        facts.insert(0, f"vocals {lift} (singing over 2 LU under the level: {shares})")
    if voice := result.voice:
        levels = f"from {voice.before_lu:+z.1f} to {voice.after_lu:+z.1f} LU against the band"
        facts.insert(0, f"vocals {voice.gain_db:+.1f} dB ({levels})")
    return ", ".join(facts)
