"""`remix eval`: BSS Eval of estimated stems."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cli.terminal import print_error, print_json, print_line, print_table, progress_bar

if TYPE_CHECKING:
    from assess.notebook import Cell, ShortTable
    from assess.separation import Evaluation


def eval(
    reference_dir: Annotated[
        Path,
        typer.Argument(
            metavar="REFERENCE_DIR",
            help="True stems: a folder, a .stem.mp4, a corpus of either, or a file a song.",
        ),
    ],
    estimate_dir: Annotated[
        Path,
        typer.Argument(
            metavar="ESTIMATE_DIR", help="Stems of the same names, or a folder or file a song."
        ),
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every frame, in museval's track schema.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Also write one JSON file a song."),
    ] = None,
    mode: Annotated[
        str,
        typer.Option(metavar="v4|v3|v3-sources", help="v4 is museval's, the others mir_eval's."),
    ] = "v4",
    window: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Frame length: 1 for v4, the whole clip for v3."),
    ] = None,
    hop: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Frame step, if not the frame length.")
    ] = None,
    permute: Annotated[
        bool, typer.Option("--permute", help="Pair stems by best SIR, not by name.")
    ] = False,
    engine: Annotated[
        str, typer.Option(metavar="remix|museval", help="Whose code computes BSS Eval.")
    ] = "remix",
    quality: Annotated[
        bool, typer.Option("--quality", help="Also measure sound quality, as listeners rate it.")
    ] = False,
    files_are: Annotated[
        Literal["auto", "songs", "stems"],
        typer.Option(help="Whether a folder's true files are songs, or the stems of one."),
    ] = "auto",
) -> None:
    """Score estimated stems against true ones with BSS Eval, SDR and SI-SDR.

    \b
      remix eval stems separated/song
      remix eval musdb18hq/test estimates --quality -o scores
    """
    from assess.separation import Method, evaluate_songs
    from assess.separation.results import corpus_table, song_table
    from remixer.core.errors import Failure

    method = Method(
        mode=mode, window_s=window, hop_s=hop, permute=permute, engine=engine, quality=quality
    )
    failed = False
    scored: list[Evaluation] = []
    with progress_bar() as progress:
        for result in evaluate_songs(
            reference_dir,
            estimate_dir,
            output=output,
            method=method,
            progress=progress,
            files_are=files_are,
        ):
            if isinstance(result, Failure):
                print_error(result)
                failed = True
                continue
            table = song_table(result)
            for note in result.notes if as_json else table.notes:
                print_error(f"{result.name}: {note}")
            if as_json:
                print_json(result.as_dict())
            else:
                _print_scores(table)
                scored.append(result)
    if len(scored) > 1:
        _print_scores(corpus_table(scored))
    if scored and output is not None:
        print_line(output)
    raise typer.Exit(1 if failed else 0)


def _print_scores(table: "ShortTable") -> None:
    print_table(table.headings, (list(map(_cell, row)) for row in table.rows), title=table.title)
    print_line("")


def _cell(value: "Cell") -> str | None:
    if value is None or isinstance(value, str):
        return value
    return None if math.isnan(value) else f"{value:.2f}"
