"""Options of the commands that make sounds for listeners."""

from pathlib import Path
from typing import Annotated

import typer

FolderOption = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
]
LoudnessOption = Annotated[
    str,
    typer.Option("--loudness", metavar="LUFS|off", help="The integrated loudness of every sound."),
]
MonoOption = Annotated[bool, typer.Option("--mono", help="Take the mean of the channels.")]
OffsetsOption = Annotated[
    str, typer.Option("--offsets", metavar="DB,DB...", help="Changes of the voice's level.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", help="The same seed gives the same sounds.")
]
