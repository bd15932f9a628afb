"""`remix bench`: rank separators for remixing."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.bench_options import parse_named_folders, parse_weights
from cli.code_pages import for_any_reader
from cli.options import DeviceOption, NoCacheOption, parse_offsets_db
from cli.terminal import print_error, print_json, print_line, print_table, progress_bar
from remixer.core.errors import UsageError

if TYPE_CHECKING:
    from assess.bench import Benchmark

_MOST_PAIRS = 10
_QUALITY_LEGEND = (
    "quality: freedom from artefacts, from 0 to 10. matched: at the gain that delivers the offset."
)
_LEGEND = (
    "fidelity: how much of the true stem comes through, whole and by itself, from 0 to 100.",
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
        list[str] | None,
        typer.Option(
            metavar="STEM",
            help="The stem to move, by any name that the corpus has; repeat. Default: vocals.",
        ),
    ] = None,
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
            help="Such as sdr or matched_quality. By default fidelity, which counts lost timbre, "
            "leakage and artefacts.",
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
    latex: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the ranking as a LaTeX table.")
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
      remix bench corpus --separator py:model:separate --latex table.tex -o ranking
    """
    from assess.bench import Settings, run_benchmark
    from remixer.io.text import write_text

    if choose_songs:
        if latex or len(target or ()) > 1:
            raise UsageError("--choose-songs takes one --target at most, and no --latex")
        return _print_chosen_songs(corpus, only or [], target[0] if target else None, as_json)
    if output is None:
        raise UsageError("name a folder for the results, with -o DIR")
    if latex:
        _check_latex_path(latex, output, corpus)
    settings = Settings(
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
            targets=target or [],
            device=device,
            cache=not no_cache,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if latex:
        write_text(latex, result.to_latex())
    for line in (*result.notes, *result.failures):
        print_error(line)
    if as_json:
        print_json({"input": corpus} | result.as_dict())
    else:
        for each in result.by_target.values():
            _print_ranking(each)
        for line in (*[_QUALITY_LEGEND] * quality, *_LEGEND, "") if result.standings else ():
            print_line(line)
        for path in filter(None, (output / "results.csv", output / "report.html", latex)):
            print_line(path)
    is_whole = all(each.standings for each in result.by_target.values())
    raise typer.Exit(0 if is_whole and not result.failures else 1)


def _check_latex_path(latex: Path, output: Path, corpus: Path) -> None:
    from assess.destinations import check_text_path

    advice = "a LaTeX table needs a file of its own, such as table.tex"
    own = ("", "results.csv", "speed.csv", "summary.json", "report.html")
    if str(latex) == "-" or latex.resolve() in [(output / name).resolve() for name in own]:
        raise UsageError(f"{latex}: {advice}")
    check_text_path(latex, [corpus], advice)


def _print_ranking(result: "Benchmark") -> None:
    from assess.bench import tables

    standings, settings, pairs = result.standings, result.settings, result.comparisons
    if not standings:
        print_error(f"no song could be scored for {settings.target}")
        return
    request = f"{settings.target.capitalize()} at {tables.offset_label(settings.strongest_db)} dB"
    tested = f"Paired tests by {settings.ranked_by} (Wilcoxon; corrected by Holm's method)"
    more = f": {_MOST_PAIRS} of {len(pairs)}, and all in summary.json" * (len(pairs) > _MOST_PAIRS)
    for table, title in (
        (
            tables.ranking_table(standings, settings),
            f"{request}: medians over {result.basis}, by {settings.ranked_by}",
        ),
        (tables.stem_table(standings, settings, means=True), "Means, of the stem itself"),
        (tables.compensation_table(standings, settings), "Plain → compensated"),
        (tables.comparison_table(pairs[:_MOST_PAIRS], settings), tested + more),
    ):
        if table.rows:
            print_table(table.headings, table.rows, title=title, text_columns=table.text_columns)
            print_line("")
    for line in (result.verdict.headline, *result.verdict.grounds, ""):
        print_line(for_any_reader(line))


def _print_chosen_songs(scores: Path, only: list[str], target: str | None, as_json: bool) -> None:
    from assess.bench import choose_songs

    chosen = choose_songs(scores, only=only, target=target)
    if as_json:
        print_json({"input": scores, "chosen_songs": [asdict(song) for song in chosen]})
        return
    rows = [
        [c.song, f"{c.extreme} {c.metric.upper()}", f"{c.median_db:.2f}", f"{c.iqr_db:.2f}"]
        for c in chosen
    ]
    print_table(["song", "chosen for", "median dB", "range dB"], rows, text_columns=2)
