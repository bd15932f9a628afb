"""Finished trials on disk, each under a digest of everything that it rests on."""

import base64
import json
from dataclasses import asdict, replace
from pathlib import Path

from assess.bench.provenance import Checksums, digest, package_version
from assess.bench.settings import Settings
from assess.bench.systems import System
from assess.bench.trial import Outcome, Trial
from assess.corpus import Song
from remixer.io.guard import unguarded
from remixer.io.text import to_json, write_text

_VERSION = 3


class Cache:
    """One file for each trial. Anything unreadable or out of date is just a miss."""

    def __init__(self, folder: Path, checksums: Checksums) -> None:
        self._folder = folder
        self._checksums = checksums
        self._made_by = _VERSION, package_version("remix")
        self.outdated: set[str] = set()
        """The keys of trials whose stored outcome is from a version that measured otherwise."""

    def plan(self, song: Song, system: System, settings: Settings) -> Trial:
        """A trial with its keys. They come from contents, so a corpus may be moved or copied."""
        song_key = digest(self._checksums.of_files(song.files()))
        model = "" if system.is_python else digest(self._checksums.of_separator(system))
        estimates = self._checksums.of_files(system.files(song).values())
        measured = asdict(replace(settings, rank_by=None))
        key = digest([self._made_by, model, song_key, system.name, estimates, measured])
        return Trial(song, replace(system, digest=system.digest or model), settings, song_key, key)

    def get(self, trial: Trial, *, excerpts: bool = False) -> Outcome | None:
        """A trial's outcome. Excerpts are large, and left out unless asked for."""
        try:
            stored = json.loads(self._path(trial).read_bytes())
            if stored["version"] != _VERSION:
                self.outdated.add(trial.key)
            if (stored["version"], stored["key"]) != (_VERSION, trial.key):
                return None
            outcome = Outcome(**stored["outcome"])
            outcome.scores = [(offset, metric, value) for offset, metric, value in outcome.scores]
            coded = outcome.excerpts if excerpts else {}
            outcome.excerpts = {name: base64.b64decode(audio) for name, audio in coded.items()}
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return outcome

    @unguarded()
    def put(self, trial: Trial, outcome: Outcome) -> None:
        coded = {name: base64.b64encode(audio).decode() for name, audio in outcome.excerpts.items()}
        stored = {
            "version": _VERSION,
            "key": trial.key,
            "outcome": asdict(outcome) | {"excerpts": coded},
        }
        write_text(self._path(trial), to_json(stored))

    def _path(self, trial: Trial) -> Path:
        names = [trial.song.name, trial.system.name, trial.settings.target]
        return self._folder / f"{digest(names)[:32]}.json"
