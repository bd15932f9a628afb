"""What a benchmark found, and its files."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from assess.bench.ranking import Standing, common_songs, rank, scored_songs
from assess.bench.selection import ChosenSong, select_by_spread
from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS
from assess.bench.trial import Outcome
from remixer.core.errors import Failure
from remixer.io.text import spreadsheet_safe, to_json, write_text

_VERSION = 1
_SONGS_NAMED = 4  # A note that holds for more songs gives their number.


@dataclass(frozen=True)
class Benchmark:
    """The results of `run_benchmark`.

    Attributes:
        settings: What was measured.
        outcomes: By song and system, in the order of the corpus.
        reused: How many of them an earlier run had finished.
    """

    settings: Settings
    outcomes: Mapping[tuple[str, str], Outcome]
    reused: int = 0

    @cached_property
    def songs(self) -> list[str]:
        """The songs that every system has scores for, on which they are ranked."""
        return common_songs(scored_songs(self.outcomes))

    @cached_property
    def standings(self) -> list[Standing]:
        """The systems and the yardsticks, best first."""
        return rank(scored_songs(self.outcomes), self.settings, self.songs)

    @property
    def failures(self) -> list[Failure]:
        """What could not be done. A fault of a song itself is listed once."""
        failures = []
        for (song, system), outcome in self.outcomes.items():
            if cause := outcome.failure:
                of_song = self.outcomes[song, YARDSTICKS[0]].failure == cause
                cause = cause.removeprefix(f"{system}: ")
                failures.append(Failure(song, cause if of_song else f"{system}: {cause}"))
        return list(dict.fromkeys(failures))

    @property
    def notes(self) -> list[str]:
        """Late estimates, silent stems and the like, each once, with its songs."""
        songs_of: dict[str, dict[str, None]] = {}
        for (song, system), outcome in self.outcomes.items():
            for note in (*outcome.song_notes, *(f"{system}: {note}" for note in outcome.notes)):
                songs_of.setdefault(note, {})[song] = None
        return [
            f"{note} ({', '.join(songs) if len(songs) <= _SONGS_NAMED else f'{len(songs)} songs'})"
            for note, songs in songs_of.items()
        ]

    @property
    def chosen_songs(self) -> list[ChosenSong]:
        """The songs that the paper's rule picks for a listening test."""
        return select_by_spread(
            (song, metric, value)
            for song, system, _, metric, value in self.rows()
            if system not in YARDSTICKS
        )

    def rows(self) -> Iterator[tuple[str, str, float | None, str, float]]:
        """Song, separator, offset in dB, metric and value, as in `results.csv`."""
        for (song, system), outcome in self.outcomes.items():
            for offset_db, metric, value in outcome.scores:
                yield song, system, offset_db, metric, value

    def as_dict(self) -> dict[str, object]:
        """The ranking as plain data, as in `summary.json`."""
        return {
            "version": _VERSION,
            "settings": asdict(self.settings) | {"rank_by": self.settings.ranked_by},
            "songs": self.songs,
            "ranking": [_summarise(standing) for standing in self.standings],
            "chosen_songs": [asdict(song) for song in self.chosen_songs],
            "failures": [asdict(failure) for failure in self.failures],
            "notes": self.notes,
        }


def write_results(result: Benchmark, folder: Path) -> None:
    """Speeds have a file of their own, so that `results.csv` is the same on every run."""
    scores = (
        (song, system, "" if offset is None else f"{offset:g}", metric, round(value, 4) + 0)
        for song, system, offset, metric, value in result.rows()
    )
    _write_csv(
        folder / "results.csv", ("song", "separator", "offset_db", "metric", "value"), scores
    )
    speeds = ((*names, round(o.speed, 2)) for names, o in result.outcomes.items() if o.speed)
    _write_csv(folder / "speed.csv", ("song", "separator", "times_real_time"), speeds)
    write_text(folder / "summary.json", to_json(result.as_dict(), indent=2) + "\n")


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(headings)
    for song, system, *figures in rows:
        writer.writerow([spreadsheet_safe(str(song)), spreadsheet_safe(str(system)), *figures])
    write_text(path, text.getvalue())


def _summarise(standing: Standing) -> dict[str, object]:
    scores = (score for outcome in standing.outcomes.values() for score in outcome.scores)
    medians = [
        {"metric": metric, "offset_db": offset}
        | {key: round(value, 4) for key, value in standing.median(metric, offset)._asdict().items()}
        for offset, metric in dict.fromkeys(score[:2] for score in scores)
    ]
    return {
        "separator": standing.name,
        "yardstick": standing.is_yardstick,
        "songs": len(standing.outcomes),
        "times_real_time": round(standing.speed, 2),
        "medians": medians,
    }
