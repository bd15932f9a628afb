"""`remix SONG… --vocals G`"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import recipe_options as asks
from cli.options import (
    DeviceOption,
    NoCacheOption,
    OptionalSeparatorOption,
    SkipExistingOption,
    WeightsOption,
)
from cli.terminal import is_terminal, print_batch, print_error, print_line, progress_bar
from remixer.core.errors import Failure, UsageError

if TYPE_CHECKING:
    from remixer import Recipe, Remixed
    from remixer.mixing.batches import Outcome
    from remixer.mixing.options import RemixOptions

_STANDARD_OUTPUT = ("-", "/dev/stdout")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print_line(f"remix {version('remix')}")
        raise typer.Exit


def remix(
    context: typer.Context,
    songs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SONG",
            help="Audio or video files, folders of them, or - for standard input.",
            readable=False,
        ),
    ] = None,
    vocals: asks.Vocals = None,
    drums: asks.Drums = None,
    bass: asks.Bass = None,
    other: asks.Other = None,
    accompaniment: asks.Accompaniment = None,
    stem: asks.Stem = None,
    vocals_at: asks.VocalsAt = None,
    vocals_above: asks.VocalsAbove = None,
    eq: asks.Eq = None,
    pan: asks.Pan = None,
    de_ess: asks.DeEss = None,
    from_times: asks.From = None,
    to_times: asks.To = None,
    key: asks.Key = None,
    tempo: asks.Tempo = None,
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
    album: Annotated[
        bool, typer.Option("--album", help="Treat each folder as one programme, with one gain.")
    ] = False,
    skip_existing: SkipExistingOption = False,
    track: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Which sound track of a video, from 1.")
    ] = None,
    add_track: Annotated[
        bool, typer.Option("--add-track", help="Keep that track, and add the remix as another.")
    ] = False,
    loudness: asks.Loudness = None,
    ceiling: asks.Ceiling = None,
    stems: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use these stems instead of separating.")
    ] = None,
    separator: OptionalSeparatorOption = None,
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    no_compensate: asks.NoCompensate = False,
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
      remix song.mp3 --vocals mute --key -2 --tempo 90%
      remix music/ --drums -3dB --album --skip-existing -o remixes/
      remix film.mkv --vocals +6dB --track 2 --add-track
      remix podcast.mp3 --vocals-above +10LU
      remix album/ --vocals-at +3LU -o steady/
      remix song.wav --vocals +4dB --from 1:10 --to 1:42
      remix song.wav --vocals +4dB --eq vocals=3k:-2dB --de-ess 5
      remix song.wav --recipe clear --recipe karaoke
      remix song.wav --stems stems/ --stem guitar=+3dB --loudness -14
    """
    songs = songs or []
    asks.refuse_no_change(context)
    to_stdout = output in _STANDARD_OUTPUT or (output is None and Path("-") in songs)
    if to_stdout and is_terminal(sys.stdout):
        raise UsageError("audio cannot go to a terminal: redirect it, or name a file with -o")

    from remixer import Recipe, remix_files  # Late, so that --help stays fast.

    flags = asks.flags_in(context)
    recipes = [flags.over(Recipe.read(name)) for name in recipe or ()] or [flags.over(None)]
    if save_recipe:
        _check_saving(save_recipe, songs, len(recipes), unmask, to_stdout)
    options = asks.separator_in(context)
    options["stems"] = stems
    if unmask:
        from assess.unmask import make_room

        options["stem_filters"] = make_room

    with progress_bar() as progress:
        options |= {"recipe": recipes, "progress": progress}
        subtype = "FLOAT" if as_float else None
        results = remix_files(
            songs,
            output,
            extension=extension,
            subtype=subtype,
            track=track,
            add_track=add_track,
            album=album,
            skip_existing=skip_existing,
            **options,
        )
        if save_recipe:
            results = _then_saving(results, recipes[0], save_recipe, options)
        print_batch(results, _closing_line, aside=to_stdout or str(save_recipe) == "-")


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
    results: Iterable["Outcome"], recipe: "Recipe", path: Path, options: "RemixOptions"
) -> Iterator["Outcome"]:
    """Write the recipe as soon as it has made a remix."""
    from remixer.separators.catalogue import name_for_recipe

    name = options.get("separator", recipe.separator)
    listed = name_for_recipe(name)
    unsaved = {
        "--separator": name not in (listed, "builtin"),
        "--weights": options["weights"],
        "--stems": options["stems"],
    }
    is_saved = False
    for result in results:
        if not (is_saved or isinstance(result, Failure)):
            replace(recipe, separator=listed).write(path)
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
