"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

from remixer.core.gain_text import parse_gain_db


def _complete_separator(incomplete: str) -> list[str]:
    from remixer.separators.catalogue import separator_names

    return [name for name in separator_names() if name.startswith(incomplete)]


_SEPARATOR = typer.Option(
    "--separator",
    metavar="NAME",
    help="A name from `remix separators`, FILE.onnx, FILE.ckpt, cmd:TEMPLATE, "
    "or py:MODULE:FUNCTION.",
    autocompletion=_complete_separator,
)
SeparatorOption = Annotated[str, _SEPARATOR]
OptionalSeparatorOption = Annotated[str | None, _SEPARATOR]
WeightsOption = Annotated[
    Path | None,
    typer.Option(
        "--weights",
        metavar="PATH",
        help="A local copy of the separator's weights, or a model file's JSON or YAML.",
    ),
]
DeviceOption = Annotated[
    str | None,
    typer.Option(
        "--device",
        metavar="NAME",
        help="Where a published separator runs: cpu, gpu, cuda, cuda:1, mps or directml. "
        "By default a GPU, if its runtime has one.",
    ),
]
SkipExistingOption = Annotated[
    bool,
    typer.Option(
        "--skip-existing",
        help="Leave out what an earlier run finished, unless its song has changed.",
    ),
]
NoCacheOption = Annotated[
    bool, typer.Option("--no-cache", help="Neither keep nor reuse a slow separator's stems.")
]


def parse_offsets_db(text: str) -> list[float]:
    """Read a list of gains such as `-6,0,+6dB`. With spaces or semicolons, `4,5` is a decimal."""
    text = re.sub(r"\s+(?=db)", "", text.strip(), flags=re.IGNORECASE)
    items = re.split(r",?[\s;]+" if re.search(r"[\s;]", text) else ",", text)
    return [parse_gain_db(item) for item in items]
