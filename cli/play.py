"""`remix play SONG… --vocals G`"""

import os
import shlex
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import recipe_options as asks
from cli.commands import COMMANDS
from cli.options import DeviceOption, NoCacheOption, OptionalSeparatorOption, WeightsOption
from cli.terminal import print_error, print_line
from remixer.core.errors import Failure

if TYPE_CHECKING:
    from remixer.playback.faders import Faders

_PERIOD_S = 0.1  # Long enough to ride out the work in the background.


def play(
    context: typer.Context,
    songs: Annotated[
        list[Path],
        typer.Argument(
            metavar="SONG", help="Audio or video files, or folders of them.", readable=False
        ),
    ],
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
    recipe: asks.OneRecipe = None,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="DEVICE",
            help="A name from remix live --list, or part of one.",
        ),
    ] = "default",
    loudness: asks.Loudness = None,
    ceiling: asks.Ceiling = None,
    separator: OptionalSeparatorOption = None,
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    no_compensate: asks.NoCompensate = False,
) -> None:
    """Hear a remix now, and set its balance with the keys.

    \b
    Keys:
      v d b o, tab   choose a fader         up, down      move it by 1 dB
      m              mute it                0             put it at 0 dB
      c              compare with the song  left, right   go 5 s back or on
      l              loop: start, end, off  p, n          previous, next song
      space          pause                  q             leave, and show how to save

    \b
    Examples:
      remix play song.mp3 --vocals +6dB
      remix play album/ --recipe karaoke
    """
    from cli.desk import run_desk  # Late, so that --help stays fast.
    from remixer import Recipe, load_separator
    from remixer.io.batch import find_jobs
    from remixer.mixing.options import order_of
    from remixer.mixing.recipe import named_stems
    from remixer.playback.devices import Stream, find_device
    from remixer.playback.faders import Faders
    from remixer.playback.player import Player
    from remixer.separators.stem_tree import StemTree

    name, flags = asks.only_recipe(recipe), asks.flags_in(context)
    base = None if name is None else Recipe.read(name)
    wanted, sink = flags.over(base), find_device(output, is_input=False)
    spec = separator or wanted.separator or "builtin"
    model = load_separator(spec, weights=weights, device=device, cache=not no_cache)
    order_of({"recipe": wanted, "separator": model})  # It refuses a stem that is not there.
    names = StemTree.of(model, [stem for stem, *_ in named_stems(wanted)]).leaves
    jobs = find_jobs(songs, None)
    paths = [job.song for job in jobs if not isinstance(job, Failure)]
    player = Player(paths, model, Faders(names, flags, base), sink.rate_hz)
    player.failures.extend(job for job in jobs if isinstance(job, Failure))
    try:
        with Stream(sink, player.play, sink.rate_hz, 2, _PERIOD_S) as stream:
            has_failed = run_desk(
                player, stream.check, reads_keys="-" not in (name, *map(str, songs))
            )
    finally:
        player.close()
        named = {"--recipe": name, "--separator": separator, "--weights": weights}
        more = [str(word) for pair in named.items() if pair[1] for word in pair]
        _print_commands(player.heard, more)
    if has_failed:
        raise typer.Exit(1)


def _print_commands(heard: dict[Path, "Faders"], more: list[str]) -> None:
    """One for each balance at which songs were left."""
    songs_by_words = defaultdict(list)
    for song, faders in heard.items():
        if faders.recipe.label:
            # Such a name would be taken for an option or a command.
            is_mistakable = str(song) in COMMANDS or (str(song) != "-" and str(song)[0] == "-")
            typed = f".{os.sep}{song}" if is_mistakable else str(song)
            songs_by_words[(*more, *faders.flags.words())].append(typed)
    if songs_by_words:
        print_error("to save what you heard:")
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    for words, songs in songs_by_words.items():
        print_line(join(["remix", *songs, *words]))
