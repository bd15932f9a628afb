"""`remix eval`: BSS Eval of estimated stems."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.terminal import print_error, print_json, print_line, print_table, progress_bar

if TYPE_CHECKING:
    from assess.separation import Evaluation, StemScores

_HEADINGS = ["stem", "SDR", "SIR", "SAR", "ISR", "clip SDR", "SI-SDR", "quality"]


def eval(
    reference_dir: Annotated[
        Path,
        typer.Argument(
            metavar="REFERENCE_DIR",
            help="True stems: a folder, a .stem.mp4, or a corpus of either.",
        ),
    ],
    estimate_dir: Annotated[
        Path,
        typer.Argument(metavar="ESTIMATE_DIR", help="Stems of the same names, or a folder a song."),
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
) -> None:
    """Score estimated stems against true ones with BSS Eval, SDR and SI-SDR.

    \b
      remix eval stems separated/song
      remix eval musdb18hq/test estimates --quality -o scores
    """
    from assess.separation import Method, evaluate_songs
    from remixer.core.errors import Failure

    method = Method(
        mode=mode, window_s=window, hop_s=hop, permute=permute, engine=engine, quality=quality
    )
    failed = False
    scored: list[Evaluation] = []
    with progress_bar() as progress:
        for result in evaluate_songs(
            reference_dir, estimate_dir, output=output, method=method, progress=progress
        ):
            if isinstance(result, Failure):
                print_error(result)
                failed = True
                continue
            for note in result.notes:
                print_error(f"{result.name}: {note}")
            if as_json:
                print_json(result.as_dict())
            else:
                _print_song(result)
                scored.append(result)
    if len(scored) > 1:
        _print_corpus(scored)
    if scored and output is not None:
        print_line(output)
    raise typer.Exit(1 if failed else 0)


def _print_song(result: "Evaluation") -> None:
    rows = []
    for name, scores in result.stems.items():
        label = name if scores.estimate in (None, name) else f"{name} = {scores.estimate}"
        rows.append(_row(label, _figures(scores)))
        if scores.reason:
            print_error(f"{result.name}: {name}: {scores.reason}")
    title = f"{result.name}: BSS Eval {result.mode}, median of {result.window_s:.4g} s frames, dB"
    _print_scores(rows, title)


def _print_corpus(results: list["Evaluation"]) -> None:
    """The median over songs of the median over frames, which is what papers report."""
    from assess.separation.results import median_of_defined

    by_stem: dict[str, list[list[float]]] = {}
    for result in results:
        for name, scores in result.stems.items():
            by_stem.setdefault(name, []).append(_figures(scores))
    rows = [
        _row(name, map(median_of_defined, zip(*songs, strict=True)))
        for name, songs in by_stem.items()
    ]
    _print_scores(rows, f"Median of {len(results)} songs, dB")


def _print_scores(rows: list[list[str | None]], title: str) -> None:
    headings = _HEADINGS[: len(rows[0])]
    print_table(headings, rows, title=title + "; quality from 0 to 10" * ("quality" in headings))
    print_line("")


def _figures(scores: "StemScores") -> list[float]:
    quality = [] if scores.quality is None else [scores.quality]
    return [*map(scores.median, scores.frames), scores.clip_sdr, scores.si_sdr, *quality]


def _row(label: str, values: Iterable[float]) -> list[str | None]:
    return [label, *(None if math.isnan(value) else f"{value:.2f}" for value in values)]
