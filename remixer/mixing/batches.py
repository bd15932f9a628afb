"""Many songs: where each remix goes, which are done already, and which go together."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import Failure, OutputError, UsageError, attempt
from remixer.io import resuming
from remixer.io.atomic import is_standard_stream
from remixer.io.batch import Job, Tour, name_apart
from remixer.io.finding import audio_files
from remixer.io.formats.targets import default_extension
from remixer.io.reader import open_audio, open_sound_track
from remixer.io.resuming import Skipped
from remixer.io.sidecars import sidecars_of
from remixer.io.source import Source
from remixer.io.split_tracks import open_track
from remixer.io.stem_folders import StemsLike, find_mixture, open_stems
from remixer.io.writer import planned_extension
from remixer.mixing.album import Album, in_track_order
from remixer.mixing.options import Order
from remixer.mixing.session import Destination, Remixed, Session

Outcome = Remixed | Skipped | Failure


@dataclass
class Batch:
    """The arguments of `remix_files`, once they are checked. Every order reports to the `tour`.

    Attributes:
        one_file, folder: The output. With neither, each remix lies beside its song.
        has_songs: If not, the one job is the mixture or the sum of the orders' stems.
    """

    orders: Sequence[Order]
    tour: Tour
    one_file: Path | None
    folder: Path | None
    extension: str | None
    subtype: str | None
    has_songs: bool
    track: int | None
    add_track: bool
    skip_existing: bool
    _written: dict[str, Path] = field(default_factory=dict)

    def run(self, jobs: list[Job | Failure], *, album: bool) -> Iterator[Outcome]:
        jobs = name_apart(jobs, self._path, lambda song: self.extension or planned_extension(song))
        if album:
            done = self.tour.in_groups(_by_folder(jobs), self._album)
        else:
            done = self.tour.run(jobs, partial(self._song, is_alone=len(jobs) == 1))
        return (each for some in done for each in (some if isinstance(some, list) else [some]))

    def _path(self, job: Job, order: Order | None = None, suffix: str = "") -> Path:
        label = (order or self.orders[0]).recipe.label
        label += f".track{self.track}" * bool(self.track) + ".added" * self.add_track
        name = job.name.with_name(job.name.name + label + suffix)
        return self.folder / name if self.folder else job.song.parent / name.name

    def _destination(self, job: Job, song: Source, order: Order) -> Destination:
        suffix = self.extension or default_extension(job.song, song.origin)
        path = self.one_file or self._path(job, order, suffix)
        if not (self.one_file or self.folder) and is_standard_stream(job.song):
            path = job.song
        # A pipe shows its format only now, and a link may join two names.
        if (earlier := self._written.setdefault(os.path.realpath(path), job.song)) != job.song:
            raise OutputError(path, f"holds the remix of {earlier} already")
        return Destination(path, self.subtype, self.extension, self.add_track)

    def _song(self, job: Job, is_alone: bool) -> list[Outcome]:
        orders = [_with_own_stems(order, job, is_alone) for order in self.orders]
        stems = None if self.has_songs else orders[0].stems
        song = _song_of(stems) if stems else open_sound_track(job.song, self.track)

        def version(order: Order) -> Outcome:
            place, settings = self._destination(job, song, order), self._settings(order)
            if self._are_done([place], [job], order, settings):
                return Skipped(job.song, place.path)
            result = session.write(order, place)
            resuming.mark(result.path, settings)
            return result

        with closing(Session(song, self.tour.report, orders)) as session:
            name = song.name if is_standard_stream(job.song) else job.song
            return list(dict.fromkeys(attempt(name, partial(version, order)) for order in orders))

    def _album(self, jobs: Sequence[Job]) -> list[Outcome]:
        """If any song of it has changed, or one has come or gone, all are done again."""
        opened = [
            attempt(job.song, partial(open_sound_track, job.song, self.track)) for job in jobs
        ]
        outcomes: list[Outcome] = [each for each in opened if isinstance(each, Failure)]
        songs = in_track_order([each for each in opened if isinstance(each, Source)])
        by_name = {str(job.song): job for job in jobs}
        jobs, names = [by_name[song.name] for song in songs], [Path(s.name).name for s in songs]
        to_do = []
        for order in self.orders if songs else ():
            places = {s.name: self._destination(by_name[s.name], s, order) for s in songs}
            settings = self._settings(order, *names)
            if self._are_done(places.values(), jobs, order, settings):
                outcomes += [Skipped(Path(name), place.path) for name, place in places.items()]
            else:
                to_do.append((order, places, settings))
        if not to_do:
            return outcomes
        with closing(Album(str(jobs[0].song.absolute().parent), songs, self.tour.report)) as album:
            failures = [*filter(None, (attempt(s.name, partial(album.add, s)) for s in songs))]
            outcomes += failures
            for order, places, settings in to_do if len(failures) < len(songs) else ():
                for result in album.write(order, [each for each, *_ in to_do], places):
                    resuming.mark(result.path, settings)
                    outcomes.append(result)
        return outcomes

    def _settings(self, order: Order, *album: str) -> str:
        means = (
            order.separator and order.separator.name,
            bool(order.stems),
            bool(order.stem_filters),
        )
        return repr((str(order.recipe), *means, self.subtype, self.track, self.add_track, *album))

    def _are_done(
        self, places: Iterable[Destination], jobs: Sequence[Job], order: Order, settings: str
    ) -> bool:
        if not self.skip_existing:
            return False
        inputs = [path for job in jobs for path in (job.song, *sidecars_of(job.song))]
        inputs += [recipe] if (recipe := Path(order.recipe.origin)).is_file() else []
        if isinstance(order.stems, str | os.PathLike):
            inputs += (
                audio_files(order.stems) if Path(order.stems).is_dir() else [Path(order.stems)]
            )
        taken, files = set(map(os.path.realpath, inputs)), [p for p in inputs if not p.is_dir()]
        return all(
            os.path.realpath(place.path) not in taken
            and resuming.is_current(place.path, files, settings)
            for place in places
        )


def _by_folder(jobs: Sequence[Job | Failure]) -> list[list[Job] | Failure]:
    folders = defaultdict(list)
    for job in (each for each in jobs if isinstance(each, Job)):
        folders[job.song.absolute().parent].append(job)
    return [*(each for each in jobs if isinstance(each, Failure)), *folders.values()]


def _song_of(stems: StemsLike) -> Source:
    """The mixture that lies among the stems, or else their sum."""
    assert not isinstance(stems, Mapping)
    if Path(stems).is_file():
        return open_audio(stems, stream=0)
    if mixture := find_mixture(stems):
        return open_track(mixture)
    parts = open_stems(stems)

    def blocks() -> Iterator[Samples]:
        return (np.sum(list(block.values()), axis=0) for block in parts.blocks())

    return Source(str(stems), parts.rate_hz, parts.layout, blocks, parts.length_hint)


def _with_own_stems(order: Order, job: Job, is_alone: bool) -> Order:
    if isinstance(order.stems, str | os.PathLike):
        if (Path(order.stems) / job.name).is_dir() or not is_alone:
            return replace(order, stems=Path(order.stems) / job.name)
    elif order.stems is not None and not is_alone:
        raise UsageError("one set of stems cannot serve several songs")
    return order
