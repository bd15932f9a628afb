"""`remix anchors STEMS_DIR -o DIR`"""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import parse_offsets_db
from cli.stimulus_options import (
    FolderOption,
    LoudnessOption,
    MonoOption,
    OffsetsOption,
    SeedOption,
)
from cli.terminal import print_line, progress_bar


def anchors(
    stems: Annotated[
        Path,
        typer.Argument(
            metavar="STEMS_DIR", help="True stems, in a folder or a .stem.mp4.", readable=False
        ),
    ],
    output: FolderOption,
    offsets: OffsetsOption = "0,6,12",
    mono: MonoOption = False,
    excerpt_s: Annotated[
        float | None,
        typer.Option("--excerpt", metavar="SECONDS", help="Only so much, where the voice sings."),
    ] = None,
    loudness: LoudnessOption = "-23",
    seed: SeedOption = 0,
) -> None:
    """Make the references and anchors of a remix listening test.

    \b
    reference+6dB.wav  the true remix, for each offset
    balance+6dB.wav    the same with the voice 14 dB lower
    quality.wav        dropped frames and musical noise, below 3.5 kHz
    anchor35.wav       the mix below 3.5 kHz, and anchor70.wav below 7 kHz

    \b
    Example:
      remix anchors stems --mono --excerpt 7 -o stimuli
    """
    from anchors import write_anchors  # Late, so that --help stays fast.
    from anchors.stimuli.options import checked_lufs

    with progress_bar() as progress:
        paths = write_anchors(
            stems,
            output,
            offsets_db=parse_offsets_db(offsets),
            loudness_lufs=checked_lufs(loudness),
            mono=mono,
            excerpt_s=excerpt_s,
            seed=seed,
            progress=progress,
        )
    for path in paths:
        print_line(path)
