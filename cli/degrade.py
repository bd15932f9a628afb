"""`remix degrade FILE -o DIR`"""

from pathlib import Path
from typing import Annotated

import typer

from cli.stimulus_options import FolderOption, LoudnessOption, SeedOption
from cli.terminal import print_line, progress_bar
from remixer.core.errors import UsageError


def degrade(
    output: FolderOption,
    song: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="An audio or video file, or - for standard input.",
            readable=False,
        ),
    ] = None,
    bursts: Annotated[
        bool, typer.Option("--bursts", help="Write the 45 noise bursts of the punch experiment.")
    ] = False,
    loudness: LoudnessOption = "-23",
    seed: SeedOption = 0,
) -> None:
    """Make graded noisy, reverberant and clipped copies of a song.

    They are noise-1.wav to noise-7.wav, where 7 is the worst, and likewise reverb-N.wav and
    clip-N.wav. The bursts need no song, and keep their own levels.

    \b
    Examples:
      remix degrade song.wav -o degraded
      remix degrade --bursts -o bursts
    """
    from anchors import write_bursts, write_degraded  # Late, so that --help stays fast.
    from anchors.stimuli.options import checked_lufs

    if song is None and not bursts:
        raise UsageError("name a file to degrade, or ask for --bursts")
    paths, lufs = [], checked_lufs(loudness)
    if song is not None:
        with progress_bar() as progress:
            paths += write_degraded(song, output, loudness_lufs=lufs, seed=seed, progress=progress)
    if bursts:
        paths += write_bursts(output, seed=seed)
    for path in paths:
        print_line(path)
