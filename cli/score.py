"""`remix score`: findings, loudness, clarity, punch and masking."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.number_options import number_option
from cli.options import DeviceOption, NoCacheOption, SeparatorOption, WeightsOption
from cli.terminal import (
    outlasting_the_reader,
    print_error,
    print_json,
    print_line,
    print_table,
    progress_bar,
)
from remixer.core.errors import Failure, FileError, UsageError, attempt
from remixer.io.atomic import is_standard_stream

if TYPE_CHECKING:
    from assess.scoring import Advice, Score

LIMIT_MISSED = 3


class ModelName(StrEnum):
    L2PM = "l2pm"
    L3PM = "l3pm"
    L3PM_MODIFIED = "l3pm-modified"


class PresetName(StrEnum):
    STREAMING = "streaming"
    BROADCAST = "broadcast"


def score(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="FILE|STEMS_DIR", help="Songs, folders of stems, or - for stdin."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line an input.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with charts.")
    ] = None,
    save_recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the remedies as a recipe, for remix --recipe."),
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="ORIGINAL", help="Show each change from this version.")
    ] = None,
    separate: Annotated[
        bool | None,
        typer.Option(
            help="Estimate a song's stems, for masking and the voice's audibility. "
            "On by default with --against, --save-recipe or --min-voice-mur.",
            show_default=False,
        ),
    ] = None,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
    two_stems: Annotated[
        bool, typer.Option("--two-stems", help="Estimate only vocals and accompaniment.")
    ] = False,
    songs: Annotated[
        bool, typer.Option("--songs", help="Folders hold songs to score one by one, not stems.")
    ] = False,
    model: Annotated[
        ModelName, typer.Option(help="The clarity score's hearing model; higher is less clear.")
    ] = ModelName.L2PM,
    onsets: Annotated[
        bool, typer.Option("--onsets", help="Weigh punch by each hit's attack time too.")
    ] = False,
    playback_level: Annotated[
        float, number_option("DB_SPL", "How loud the mix is played, for audibility.")
    ] = 80.0,
    max_masking_score: Annotated[
        float | None, number_option("DB", "Limit on the clarity score (higher is less clear).")
    ] = None,
    max_clarity_loss: Annotated[
        float | None, number_option("DB", "Limit on that score's rise over --against.")
    ] = None,
    max_true_peak: Annotated[float | None, number_option("DBTP", "Limit on the true peak.")] = None,
    min_loudness: Annotated[
        float | None, number_option("LUFS", "Least integrated loudness.")
    ] = None,
    max_loudness: Annotated[
        float | None, number_option("LUFS", "Most integrated loudness.")
    ] = None,
    min_punch: Annotated[float | None, number_option("DB", "Least mean punch.")] = None,
    min_voice_mur: Annotated[
        float | None, number_option("PERCENT", "Least audible the voice is.")
    ] = None,
    preset: Annotated[
        PresetName | None,
        typer.Option(help="A delivery target: -14 LUFS for streaming, -23 for broadcast; -1 dBTP."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="End with status 3 if a problem is found.")
    ] = False,
    no_audio: Annotated[
        bool, typer.Option("--no-audio", help="Leave the playable passages out of the report.")
    ] = False,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Say what is wrong with a mix, how loud, clear and punchy it is, and what masks what.

    The exit status is 1 if an input failed, or else 3 if a limit, or --strict, was not met.

    \b
      remix score mix.wav --report mix.html
      remix score stems/
      remix score mix.wav --save-recipe fix.toml
      remix score master.wav --preset streaming --strict
      remix score new.wav --against old.wav --max-clarity-loss 0.3 --max-true-peak -1
    """
    from assess import scoring
    from assess.destinations import check_recipe_path, check_report_path
    from assess.report.notes import kept_notes
    from assess.scoring.json_form import failure_dict
    from remixer.separators import load_separator

    limits = scoring.Limits(
        max_masking_score_db=max_masking_score,
        max_clarity_loss_db=max_clarity_loss,
        max_true_peak_dbtp=max_true_peak,
        min_loudness_lufs=min_loudness,
        max_loudness_lufs=max_loudness,
        min_punch_db=min_punch,
        min_voice_mur_percent=min_voice_mur,
        strict=strict,
    )
    if max_clarity_loss is not None and against is None:
        raise UsageError("--max-clarity-loss needs --against ORIGINAL")
    named = [*inputs, against] if against is not None else inputs
    piped = [
        path for path in (report, save_recipe) if path is not None and is_standard_stream(path)
    ]
    if len(piped) + as_json > 1:
        raise UsageError("--json, --report - and --save-recipe - cannot share standard output")
    if save_recipe is not None:
        if len(inputs) > 1 or songs:
            raise UsageError(
                "--save-recipe writes one recipe: give one song, or one folder of stems"
            )
        check_recipe_path(save_recipe, named, beside=[report])
    if report is not None:
        check_report_path(report, named)
    if separate is None:
        is_chosen = separator != "builtin" or weights is not None or two_stems
        separate = is_chosen or any(
            each is not None for each in (against, min_voice_mur, save_recipe)
        )
    has_songs = songs or not all(Path(name).is_dir() for name in named)

    scores: list[Score] = []
    failed = missed_any = False
    has_files = report is not None or save_recipe is not None
    with progress_bar() as progress, outlasting_the_reader(has_files), kept_notes() as notes:
        estimator = None
        if separate and has_songs:
            estimator = load_separator(
                separator, weights=weights, device=device, cache=not no_cache, progress=progress
            )

        def measure(song: str) -> "Score":
            return scoring.score(
                song,
                model=model.value,
                onsets=onsets,
                separator=estimator,
                two_stems=two_stems,
                playback_db_spl=playback_level,
                preset=preset.value if preset else None,
                progress=progress,
            )

        def score_and_print(song: str) -> list[str]:
            result = measure(song)
            missed = scoring.missed_limits(result, limits, original=original)
            if not (as_json or piped):
                _print_tables(result, original, missed, is_first=not scores)
            advice = None
            if save_recipe is not None:
                advice = scoring.advise(result, progress=progress)
                advice.recipe.write(save_recipe)
                place = "on standard output" if is_standard_stream(save_recipe) else save_recipe
                notes.append(f"The recipe is {place}. {advice.text}")
                print_line("", aside=bool(as_json or piped))
                print_line(notes[-1], aside=bool(as_json or piped))
            if as_json:
                _print_json(result, original, missed, advice)
            scores.append(result)
            return [f"{result.input}: {miss}" for miss in missed]

        original = None if against is None else measure(against)
        for song in _each_song(inputs) if songs else inputs:
            outcome = (
                song if isinstance(song, Failure) else attempt(song, partial(score_and_print, song))
            )
            if isinstance(outcome, Failure):
                print_error(outcome)
                notes.append(f"Not scored: {outcome}")
                if as_json:
                    print_json(failure_dict(outcome))
                failed = True
                continue
            for miss in outcome:
                print_error(miss)
                missed_any = True
        if report is not None and scores:
            scoring.write_report(
                report, scores, original=original, limits=limits, audio=not no_audio, notes=notes
            )
        if failed or missed_any:
            raise typer.Exit(1 if failed else LIMIT_MISSED)


def _each_song(inputs: Sequence[str]) -> Iterator[str | Failure]:
    from remixer.io.finding import audio_files

    for name in inputs:
        try:
            found = audio_files(name, recursive=True) if Path(name).is_dir() else [name]
        except FileError as error:
            yield Failure.of(name, error)
        else:
            yield from map(str, found) if found else [Failure(name, "has no audio files")]


def _print_json(
    result: "Score", original: "Score | None", missed: list[str], advice: "Advice | None"
) -> None:
    from assess.scoring.json_form import advice_dict, comparison_dict

    against = {"against": comparison_dict(result, original)} if original else {}
    advised = {"advice": advice_dict(advice)} if advice else {}
    print_json(result.as_dict() | against | advised | {"missed_limits": missed})


def _print_tables(
    result: "Score", original: "Score | None", missed: list[str], *, is_first: bool
) -> None:
    from assess.report.text import clock
    from assess.scoring import overall_reading, tables

    if not is_first:
        print_line("")
    against = f", against {original.input}" if original else ""
    is_sum = result.masking is not None and len(result.files) > 1
    summed = f", the sum of {len(result.files)} files" if is_sum else ""
    print_line(f"{result.input} ({clock(result.duration_s)}{summed}){against}")
    print_line("")
    if original:
        print_line(overall_reading(result, original).text)
    for remark in tables.remarks(result, original):
        print_line(f"{remark.heading}: {remark.finding.text}")
    if not result.findings:
        print_line(tables.no_findings(result, original, missed))
    builders = (tables.summary_table, tables.tone_table, tables.tracks_table)
    for table in (*(build(result, original) for build in builders), tables.passages_table(result)):
        if table.rows:
            print_line("")
            print_table(table.headings, table.rows, text_columns=table.text_columns)
    if buried := tables.buried_singing(result, original):
        print_line("")
        print_line(buried)
    if any(each and each.has_estimates for each in (result, original)):
        print_line("")
        print_line(tables.ESTIMATES)
