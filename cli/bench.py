"""`remix bench`: rank separators for remixing."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.bench_options import parse_named_folders, parse_weights
from cli.options import DeviceOption, NoCacheOption, parse_offsets_db
from cli.terminal import print_error, print_json, print_line, print_table, progress_bar
from remixer.core.errors import UsageError

if TYPE_CHECKING:
    from assess.bench import Benchmark

_QUALITY_LEGEND = (
    "quality: freedom from artefacts, from 0 to 10. matched: at the gain that delivers the offset."
)
_LEGEND = (
    "remix SDR: how close to the true remix; higher is better. artefacts: lower is cleaner.",
    "delivered: how far the stem really moved. Compensated: with remix's correction of that.",
)


def bench(
    corpus: Annotated[
        Path, typer.Argument(metavar="CORPUS", help="Song folders, MUSDB18-HQ, or .stem.mp4 files.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="For results.csv and report.html."),
    ] = None,
    separator: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]SPEC", help="One to run; repeat for more. Default: builtin."),
    ] = None,
    estimates: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=DIR", help="Ready estimates, as DIR/<song>/<stem>.*; repeat."),
    ] = None,
    weights: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]PATH", help="Local weights of a separator; repeat."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Leave out all other separators; repeat."),
    ] = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    target: Annotated[
        str, typer.Option(metavar="STEM", help="The stem to move, by any name that the corpus has.")
    ] = "vocals",
    offsets: Annotated[
        str, typer.Option(metavar="DB,DB…", help="How far to move it, up or down.")
    ] = "0,6,12",
    align: Annotated[
        bool, typer.Option("--align", help="Correct late, early or inverted estimates.")
    ] = False,
    rank_by: Annotated[
        str | None,
        typer.Option(
            metavar="METRIC",
            help="Such as remix_sdr or sdr. By default matched_quality: the sound quality at "
            "equal delivered boost.",
        ),
    ] = None,
    quality: Annotated[bool, typer.Option(help="Measure sound quality.")] = True,
    hearing: Annotated[bool, typer.Option(help="Measure clarity and punch, which is slow.")] = True,
    excerpts: Annotated[bool, typer.Option(help="Put audio in the report.")] = True,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", metavar="N", min=1, help="Processes to use.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    choose_songs: Annotated[
        bool,
        typer.Option(
            "--choose-songs", help="CORPUS is a CSV of scores: pick songs for a listening test."
        ),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
) -> None:
    """Rank separators by how well they remix. Run it again to resume.

    \b
      remix bench musdb18hq/test --separator builtin --separator htdemucs -o ranking
      remix bench corpus --estimates mine=my-stems --offsets -6,6 -o ranking
    """
    from assess.bench import Settings, run_benchmark

    if choose_songs:
        return _print_chosen_songs(corpus, only or [], as_json)
    if output is None:
        raise UsageError("name a folder for the results, with -o DIR")
    settings = Settings(
        target=target,
        offsets_db=parse_offsets_db(offsets),
        align=align,
        hearing=hearing,
        excerpts=excerpts,
        quality=quality,
        rank_by=rank_by,
    )
    with progress_bar() as progress:
        result = run_benchmark(
            corpus,
            output,
            separators=separator or [],
            estimates=parse_named_folders(estimates),
            weights=parse_weights(weights),
            only=only or [],
            settings=settings,
            device=device,
            cache=not no_cache,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if settings.ranked_by in ("quality", "compensated_quality"):
        print_error(
            "a separator that does less has better quality; matched_quality allows for that"
        )
    for line in (*result.notes, *result.failures):
        print_error(line)
    if as_json:
        print_json({"input": corpus} | result.as_dict())
    else:
        _print_ranking(result)
        print_line(output / "results.csv")
        print_line(output / "report.html")
    raise typer.Exit(1 if result.failures or not result.standings else 0)


def _print_ranking(result: "Benchmark") -> None:
    from assess.bench.tables import basis, compensation_table, offset_label, ranking_table

    if not result.standings:
        print_error("no song could be scored")
        return
    settings = result.settings
    request = f"{settings.target.capitalize()} at {offset_label(settings.strongest_db)} dB"
    for make_table, title in (
        (ranking_table, f"{request}: medians over {basis(result)}, by {settings.ranked_by}"),
        (compensation_table, "Plain → compensated"),
    ):
        table = make_table(result.standings, settings)
        print_table(table.headings, table.rows, title=title)
        print_line("")
    for line in (*[_QUALITY_LEGEND] * settings.quality, *_LEGEND, ""):
        print_line(line)


def _print_chosen_songs(scores: Path, only: list[str], as_json: bool) -> None:
    from assess.bench import choose_songs

    chosen = choose_songs(scores, only=only)
    if as_json:
        print_json({"input": scores, "chosen_songs": [asdict(song) for song in chosen]})
        return
    rows = [
        [c.song, f"{c.extreme} {c.metric.upper()}", f"{c.median_db:.2f}", f"{c.iqr_db:.2f}"]
        for c in chosen
    ]
    print_table(["song", "chosen for", "median dB", "range dB"], rows, text_columns=2)
