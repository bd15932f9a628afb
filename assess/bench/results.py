"""What a benchmark found, and its files."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from assess.bench.comparisons import Comparison, compare
from assess.bench.ranking import (
    Standing,
    are_comparable,
    common_songs,
    describe_songs,
    rank,
    scored_songs,
)
from assess.bench.selection import ChosenSong, select_by_spread
from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS
from assess.bench.tables import ranking_table
from assess.bench.trial import Outcome
from assess.bench.verdict import Verdict, judge
from assess.notebook import ShortTable, Tabular
from assess.statistics import Interval
from remixer.core.errors import Failure
from remixer.io.text import spreadsheet_safe, to_json, write_text

_VERSION = 1
_SONGS_NAMED = 4  # A note that holds for more songs gives their number.


class Row(NamedTuple):
    """A row of `results.csv`."""

    song: str
    separator: str
    offset_db: float | None
    metric: str
    value: float


class TargetRow(NamedTuple):
    """The same, of a run with several targets."""

    song: str
    separator: str
    offset_db: float | None
    metric: str
    value: float
    target: str


@dataclass(frozen=True, repr=False)
class Benchmark(Tabular):
    """The results of `run_benchmark`.

    With several targets, the ranking is the first one's, and `by_target` has each one's. Rows,
    failures and notes are those of all.

    Attributes:
        settings: What was measured.
        outcomes: By song and system, in the order of the corpus.
        reused: How many of them an earlier run had finished.
        provenance: The `remix_version`, the `arguments`, and the `models` with their checksums.
        others: The results for any further targets.
    """

    settings: Settings
    outcomes: Mapping[tuple[str, str], Outcome]
    reused: int = 0
    provenance: Mapping[str, object] = field(default_factory=dict)
    others: Sequence["Benchmark"] = ()

    @cached_property
    def by_target(self) -> dict[str, "Benchmark"]:
        """The results for each target alone."""
        first = replace(self, others=()) if self.others else self
        return {each.settings.target: each for each in (first, *self.others)}

    @cached_property
    def songs(self) -> list[str]:
        """The songs that every system has scores for, on which they are ranked."""
        return common_songs(scored_songs(self.outcomes))

    @cached_property
    def standings(self) -> list[Standing]:
        """The systems and the yardsticks, best first."""
        return rank(scored_songs(self.outcomes), self.settings, self.songs)

    @property
    def basis(self) -> str:
        """Which songs the ranking rests on, in words."""
        return describe_songs(len(self.songs), len({song for song, _ in self.outcomes}))

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """A paired test of each two separators, or of an only one against doing nothing."""
        return compare(self.standings, self.settings)

    @cached_property
    def verdict(self) -> Verdict:
        """What the ranking shows: print it. Its `best` is None unless the songs settle that."""
        return judge(self.standings, self.comparisons, self.settings)

    @property
    def failures(self) -> list[Failure]:
        """What could not be done. A fault of a song itself is listed once."""
        found = self._of_all_targets(Benchmark._own_failures)
        return [Failure(song, target + cause) for target, song, cause in found]

    @property
    def notes(self) -> list[str]:
        """Late estimates, silent stems and the like, each once, with its songs."""
        songs_of: dict[str, list[str]] = {}
        for target, song, note in self._of_all_targets(Benchmark._own_notes):
            songs_of.setdefault(target + note, []).append(song)
        return [
            f"{note} ({', '.join(songs) if len(songs) <= _SONGS_NAMED else f'{len(songs)} songs'})"
            for note, songs in songs_of.items()
        ]

    @property
    def chosen_songs(self) -> list[ChosenSong]:
        """The songs that the paper's rule picks for a listening test."""
        return select_by_spread(
            (row.song, row.metric, row.value)
            for row in self._own_rows()
            if row.separator not in YARDSTICKS
        )

    def rows(self) -> Iterator[Row | TargetRow]:
        """The rows of `results.csv`, as named tuples, which `pandas.DataFrame` takes."""
        if not self.others:
            return self._own_rows()
        parts = self.by_target.items()
        return (TargetRow(*row, target) for target, each in parts for row in each._own_rows())

    def as_dict(self) -> dict[str, object]:
        """The ranking as plain data, as in `summary.json`."""
        targets = {target: each._summary() for target, each in self.by_target.items()}
        return {
            "version": _VERSION,
            **self.provenance,
            **targets[self.settings.target],
            **({"targets": targets} if self.others else {}),
            "failures": [asdict(failure) for failure in self.failures],
            "notes": self.notes,
        }

    def to_latex(self) -> str:
        """The ranking as a LaTeX table, with medians and means. It needs `booktabs`."""
        from assess.bench.latex import latex_table  # Late: that module shows this one's class.

        return latex_table(self)

    def _summary(self) -> dict[str, object]:
        return {
            "settings": asdict(self.settings) | {"rank_by": self.settings.ranked_by},
            "songs": self.songs,
            "comparable": are_comparable(self.standings),
            "verdict": str(self.verdict),
            "best": self.verdict.best,
            "ranking": [_summarise(standing) for standing in self.standings],
            "comparisons": [
                asdict(pair) | {"lead": _rounded(pair.lead), "winner": pair.winner}
                for pair in self.comparisons
            ],
            "chosen_songs": [asdict(song) for song in self.chosen_songs],
        }

    def _short_table(self) -> ShortTable:
        parts = self.by_target
        tables = {target: ranking_table(b.standings, b.settings) for target, b in parts.items()}
        headings = max((table.headings for table in tables.values()), key=len)
        named = len(parts) > 1
        rows = [
            [target] * named + row + [""] * (len(headings) - len(row))
            for target, table in tables.items()
            for row in table.rows
        ]
        notes = [f"{target}: " * named + each.verdict.headline for target, each in parts.items()]
        bases = "; ".join(f"{target} over {each.basis}" for target, each in parts.items())
        return ShortTable(
            f"Medians of {bases}",
            ["target"] * named + headings,
            rows,
            [*notes, *map(str, self.failures), *self.notes],
            text_columns=1 + named,
        )

    def _own_rows(self) -> Iterator[Row]:
        for (song, system), outcome in self.outcomes.items():
            for score in outcome.scores:
                yield Row(song, system, *score)

    def _own_failures(self) -> Iterator[tuple[str, str]]:
        for (song, system), outcome in self.outcomes.items():
            if cause := outcome.failure:
                of_song = self.outcomes[song, YARDSTICKS[0]].failure == cause
                cause = cause.removeprefix(f"{system}: ")
                yield song, cause if of_song else f"{system}: {cause}"

    def _own_notes(self) -> Iterator[tuple[str, str]]:
        for (song, system), outcome in self.outcomes.items():
            for note in (*outcome.song_notes, *(f"{system}: {note}" for note in outcome.notes)):
                yield song, note

    def _of_all_targets(
        self, own: Callable[["Benchmark"], Iterable[tuple[str, str]]]
    ) -> Iterator[tuple[str, str, str]]:
        """Each song and text once, after the targets that it holds for, unless that is all."""
        targets_of: dict[tuple[str, str], list[str]] = {}
        for target, each in self.by_target.items():
            for found in dict.fromkeys(own(each)):
                targets_of.setdefault(found, []).append(target)
        for (song, text), targets in targets_of.items():
            yield f"for {', '.join(targets)}: " * (len(targets) < len(self.by_target)), song, text


def write_results(result: Benchmark, folder: Path) -> None:
    """Speeds have a file of their own, so that `results.csv` is the same on every run."""
    last = ["target"] if result.others else []
    scores = (
        (song, system, "" if at is None else f"{at:g}", metric, round(value, 4) + 0, *target)
        for song, system, at, metric, value, *target in result.rows()
    )
    _write_csv(folder / "results.csv", [*Row._fields, *last], scores)
    speeds = (
        (*names, round(outcome.speed, 2), *[target] * len(last))
        for target, each in result.by_target.items()
        for names, outcome in each.outcomes.items()
        if outcome.speed
    )
    _write_csv(folder / "speed.csv", ["song", "separator", "times_real_time", *last], speeds)
    write_text(folder / "summary.json", to_json(result.as_dict(), indent=2) + "\n")


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(headings)
    for row in rows:
        writer.writerow(
            cell if heading == "offset_db" or not isinstance(cell, str) else spreadsheet_safe(cell)
            for heading, cell in zip(headings, row, strict=True)
        )
    write_text(path, text.getvalue())


def _summarise(standing: Standing) -> dict[str, object]:
    scores = (score for outcome in standing.outcomes.values() for score in outcome.scores)
    measured = dict.fromkeys(score[:2] for score in scores)
    medians, means = (
        [{"metric": m, "offset_db": offset} | _rounded(of(m, offset)) for offset, m in measured]
        for of in (standing.median, standing.mean)
    )
    return {
        "separator": standing.name,
        "yardstick": standing.is_yardstick,
        "songs": len(standing.outcomes),
        "times_real_time": round(standing.speed, 2),
        "medians": medians,
        "means": means,
    }


def _rounded(interval: Interval) -> dict[str, float]:
    return {key: round(value, 4) for key, value in interval._asdict().items()}
