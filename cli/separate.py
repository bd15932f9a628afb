"""`remix separate SONG… -o DIR`"""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import SeparatorOption, WeightsOption
from cli.terminal import print_results, progress_bar


def separate(
    songs: Annotated[
        list[Path],
        typer.Argument(
            metavar="SONG",
            help="Audio or video files, folders of them, or - for standard input.",
            readable=False,
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the stems.")
    ],
    two_stems: Annotated[
        bool, typer.Option("--two-stems", help="Only vocals and accompaniment.")
    ] = False,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
) -> None:
    """Split songs into vocals, drums, bass and other: DIR/<song>/<stem>.wav.

    The stems are 32-bit float, and sum to the song.

    \b
    Examples:
      remix separate song.mp3 -o stems
      remix separate album/ --two-stems -o stems
    """
    from remixer import separate_files  # Late, so that --help stays fast.

    with progress_bar() as progress:
        results = separate_files(
            songs,
            output,
            two_stems=two_stems,
            separator=separator,
            weights=weights,
            progress=progress,
        )
        print_results(results, lambda result: result.folder)
