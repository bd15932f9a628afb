"""Reading objective scores: tables, and the JSON of `remix eval` and `remix score`."""

import json
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from anchors.conditions import split_offset
from anchors.ratings.columns import expected_headings, find_roles, keep_sounds_apart, names_in
from anchors.ratings.reading import one_spelling
from assess.corpus import STEM_FILE, SUBSETS
from assess.separation.results import median_of_defined
from assess.spreadsheet import Table, parse_table
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.io.format_versions import refuse_newer
from remixer.io.nesting import refuse_deep_json
from remixer.io.text import read_text

_METRIC_HEADINGS = ("metric", "measure")
_BETWEEN_RESULTS = re.compile(r"[\s,\[\]]*")


class Rated(NamedTuple):
    """The names in the ratings, in lower case, by which a path is read."""

    conditions: Collection[str] = ()
    songs: Collection[str] = ()


@dataclass(frozen=True)
class Score:
    """One measure of one sound. An empty scale or song, or no offset, stands for any."""

    metric: str
    value: float
    condition: str
    song: str = ""
    offset_db: float | None = None
    scale: str = ""


def read_scores(path: StrPath, rated: Rated) -> list[Score]:
    """Read a long table such as `results.csv`, a wide one, JSON, or a folder of JSON files."""
    files = sorted(Path(path).rglob("[!.]*.json")) if Path(path).is_dir() else [path]
    scores: list[Score] = []
    for file in files:
        text = read_text(file)
        if re.match(r"[\s\[]*\{", text):
            scores += _json_scores(file, text, rated)
        else:
            expected = [*expected_headings({}), *_METRIC_HEADINGS]
            scores += _table_scores(parse_table(file, text, expected=expected))
    scores = [score for score in scores if math.isfinite(score.value)]
    if not scores:
        raise InputError(path, "holds no scores")
    return scores


def _table_scores(table: Table) -> Iterator[Score]:
    roles, count = find_roles(table, {}), len(table.rows)
    if "condition" not in roles:
        raise InputError(table.path, f"has no column named condition; {table.describe_columns()}")
    metric = next((heading for heading in _METRIC_HEADINGS if heading in table), None)
    roles |= {} if metric is None else {"metric": [table.place(metric)]}
    roles = keep_sounds_apart(table, roles, {}, point_out=False)
    conditions, songs, scales = (
        one_spelling(table, names_in(table, roles.get(role, [])))
        for role in ("condition", "song", "scale")
    )
    offsets_db: list[float | None] = [None] * count
    if "offset_db" in roles:
        offsets_db = table.numbers(table.headings[roles["offset_db"][0]], unit="dB")
    if metric is not None:
        value = table.headings[roles["rating"][0]] if "rating" in roles else "value"
        named = one_spelling(table, table.texts(metric))
        if len(set(stems := table.texts("target") if "target" in table else ())) > 1:
            named = [m if s == "vocals" else f"{s}_{m}" for s, m in zip(stems, named, strict=True)]
        columns = [(named, table.numbers(value))]
    else:
        keys = {place for role, places in roles.items() if role != "rating" for place in places}
        measures = [name for place, name in enumerate(table.headings) if name and place not in keys]
        # A column without a digit holds labels. In any other, a stray word is a mistake to name.
        measures = [
            m for m in measures if any(c.lstrip("+-−.,")[:1].isdigit() for c in table.texts(m))
        ]
        columns = [([name] * count, table.numbers(name)) for name in measures]
    for names, values in columns:
        for row, number in enumerate(values):
            if number is not None:
                if not (conditions[row] and names[row]):
                    raise table.error(row, "the score has no condition, or no metric")
                yield Score(
                    names[row], number, conditions[row], songs[row], offsets_db[row], scales[row]
                )


def _json_scores(path: StrPath, text: str, rated: Rated) -> Iterator[Score]:
    """Results one after another, each on a line or indented, or in a list."""
    refuse_deep_json(path, text)
    decoder, place = json.JSONDecoder(), 0
    while (place := _BETWEEN_RESULTS.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        try:
            result, end = decoder.raw_decode(text, place)
            if "targets" in result:
                refuse_newer(path, result.get("version", 1), 1)
                yield from _eval_scores(result, Path(path).absolute(), rated)
            else:
                yield from _mix_scores(result)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            line = getattr(error, "lineno", text.count("\n", 0, place) + 1)
            cause = f"line {line} is not a result of remix eval --json or remix score --json"
            raise InputError(path, cause) from error
        place = end


def _mix_scores(result: dict[str, Any]) -> Iterator[Score]:
    sound = PureWindowsPath(result["input"])  # Takes either kind of slash.
    # A test keeps its sounds as <song>/<condition>.wav, or <song>/+6dB/<condition>.wav.
    rest, offset_db = split_offset(sound.parent.name)
    song, offset_db = (sound.parent.name, None) if rest else (sound.parent.parent.name, offset_db)
    for group, figures in result.items():
        for name, value in figures.items() if isinstance(figures, dict) else ():
            if type(value) in (int, float):
                yield Score(f"{group}.{name}", float(value), sound.stem, song, offset_db)


def _eval_scores(result: dict[str, Any], file: Path, rated: Rated) -> Iterator[Score]:
    """Under the names that `results.csv` has: `sdr` of the vocals, `drums_sdr` of the drums."""
    condition, song = _sound_of_evaluation(result, file, rated)
    for target in result["targets"]:
        frames = [frame["metrics"] for frame in target["frames"]]
        figures = target.get("median") or {  # museval's own files have only the frames.
            name: median_of_defined([frame[name] for frame in frames])
            for name in next(iter(frames), ())
        }
        figures |= {name: target.get(name) for name in ("clip_sdr", "si_sdr", "quality")}
        is_main = target["name"] == "vocals" or len(result["targets"]) == 1
        for name, value in figures.items():
            if value is not None:
                metric = name.lower() if is_main else f"{target['name']}_{name.lower()}"
                yield Score(metric, float(value), condition, song)


def _sound_of_evaluation(result: dict[str, Any], file: Path, rated: Rated) -> tuple[str, str]:
    """The condition and song: the innermost rated names in the paths of the stems, or of the file.

    Where there is none, the usual layout `<condition>/<song>` gives a name to report.
    """
    estimates, true, own = (
        [part.removesuffix(STEM_FILE) for part in PureWindowsPath(path).parts[::-1]]
        for path in (result.get("input") or "", result.get("reference") or "", file.with_suffix(""))
    )
    usual = [part for part in estimates or own if part not in SUBSETS] or [""]
    conditions = (name for name in estimates + own if name.casefold() in rated.conditions)
    condition = next(conditions, usual[:2][-1])
    others = [name for name in true[:1] + estimates + own if name != condition]
    songs = (name for name in others if name.casefold() in rated.songs)
    return condition, next(songs, others[0] if others else "")
