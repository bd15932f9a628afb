"""`remix eval`: BSS Eval of estimated stems."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.console import print_error, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from assess.separation import Evaluation


def eval(
    reference_dir: Annotated[
        Path, typer.Argument(help="True stems: a folder, a .stem.mp4, or a corpus of either.")
    ],
    estimate_dir: Annotated[
        Path, typer.Argument(help="Estimates of the same names; for a corpus, a folder a song.")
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
) -> None:
    """Score estimated stems against true ones with BSS Eval, SDR and SI-SDR."""
    from assess.separation import Method, evaluate_songs
    from remixer.errors import Failure

    method = Method(mode=mode, window_s=window, hop_s=hop, permute=permute, engine=engine)
    failed = False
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
                print_json(result.to_museval())
            else:
                _print_medians(result)
    raise typer.Exit(1 if failed else 0)


def _print_medians(result: "Evaluation") -> None:
    rows = []
    for name, scores in result.stems.items():
        values = [*map(scores.median, scores.frames), scores.clip_sdr, scores.si_sdr]
        label = name if scores.estimate in (None, name) else f"{name} = {scores.estimate}"
        rows.append([label, *(None if math.isnan(v) else f"{v:.2f}" for v in values)])
        if scores.reason:
            print_error(f"{result.name}: {name}: {scores.reason}")
    print_table(
        ["stem", "SDR", "SIR", "SAR", "ISR", "clip SDR", "SI-SDR"],
        rows,
        title=f"{result.name}: BSS Eval {result.mode}, median of {result.window_s:g} s frames, dB",
    )
