"""`remix separate SONG… -o DIR`"""

from pathlib import Path
from typing import Annotated

import typer

from cli.options import (
    DeviceOption,
    NoCacheOption,
    SeparatorOption,
    SkipExistingOption,
    WeightsOption,
)
from cli.terminal import print_batch, progress_bar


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
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="STEM", help="Write only this stem. May be repeated."),
    ] = None,
    extension: Annotated[
        str,
        typer.Option(
            "--format", metavar="EXT", help="wav, flac, mp3... or stem.mp4, for DJ programs."
        ),
    ] = "wav",
    skip_existing: SkipExistingOption = False,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Split songs into vocals, drums, bass and other: DIR/<song>/<stem>.wav.

    The stems sum to the song, and have its tags. Other separators give other stems.

    \b
    Examples:
      remix separate song.mp3 -o stems
      remix separate album/ --two-stems -o stems
      remix separate song.mp3 --only vocals --format flac -o stems
      remix separate album/ --format stem.mp4 -o crate
    """
    from remixer import separate_files  # Late, so that --help stays fast.

    with progress_bar() as progress:
        results = separate_files(
            songs,
            output,
            two_stems=two_stems,
            only=[name.strip() for names in only for name in names.split(",")] if only else None,
            extension=extension,
            separator=separator,
            weights=weights,
            device=device,
            cache=not no_cache,
            progress=progress,
            skip_existing=skip_existing,
        )
        print_batch(results, lambda result: result.path)
