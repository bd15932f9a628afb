"""What results rest on: the checksums of audio and of models, for the cache and for a paper."""

import hashlib
import importlib.util
import inspect
import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import remixer.separators
from assess.bench.systems import MODEL_FILES, System
from assess.bench.trial import Outcome
from assess.corpus import Song
from remixer.core.errors import InputError
from remixer.io.text import to_json
from remixer.separators.command import split_template
from remixer.separators.function import importing_from, module_file
from remixer.separators.published.models import MODELS
from remixer.separators.quiet import stdout_to_stderr

_PACKAGES = {"umx": "openunmix", "htdemucs": "demucs"}

Files = list[tuple[str, str]]
"""Each file's name and SHA-256."""


class Identity(NamedTuple):
    """A live separator's spec, its packages' versions, and its weights, program or module."""

    spec: str | None
    packages: dict[str, str | None]
    files: Files


class Checksums:
    """Reads each file once."""

    def __init__(self) -> None:
        self._files: dict[Path, str] = {}
        self._separators: dict[System, Identity] = {}

    def of_files(self, files: Iterable[Path]) -> Files:
        files = list(files)
        for path in files:
            if path not in self._files:
                with path.open("rb") as file:
                    self._files[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return [(path.name, self._files[path]) for path in files]

    def of_separator(self, system: System) -> Identity:
        if system not in self._separators:
            self._separators[system] = self._identify(system)
        return self._separators[system]

    def describe(
        self, system: System, outcomes: Iterable[tuple[Song, Outcome]]
    ) -> dict[str, object]:
        """A system in `summary.json`. If one file is all of it, the checksum is that file's."""
        spec, packages, files = self.of_separator(system)
        scored = [(song, outcome) for song, outcome in outcomes if outcome.scores]
        parts = [sha256 for _, sha256 in files]
        if system.is_ready:
            paths = {path for song, _ in scored for path in system.files(song).values()}
            parts = sorted(sha256 for _, sha256 in self.of_files(paths))
        elif system.is_python or not files:
            parts += sorted({outcome.checksum for _, outcome in scored} - {""})
        return {
            "source": spec or system.folder,
            "checksum": parts[0] if len(parts) == 1 else digest(parts) if parts else None,
            "files": [{"name": name, "sha256": sha256} for name, sha256 in files],
            "packages": packages,
        }

    def _identify(self, system: System) -> Identity:
        spec = system.separator
        if spec is None:
            return Identity(None, {}, [])
        paths = [system.weights] if system.weights else []
        if system.is_python:
            return Identity(spec, {}, self._of_paths([*paths, *_code_of(system)]))
        names = [package for start, package in _PACKAGES.items() if spec.startswith(start)]
        if spec.startswith("cmd:"):
            program, *arguments = split_template(spec)
            named = [shutil.which(program) or program, *arguments]
            named += [argument.partition("=")[2] for argument in arguments]
            paths += [Path(name) for name in named if os.path.isfile(name)]  # noqa: PTH113
        elif spec == "builtin":
            paths = paths or sorted(Path(remixer.separators.__file__).parent.glob("weights/*.onnx"))
        elif spec.lower().endswith(MODEL_FILES):
            paths += [Path(spec), *map(Path(spec).with_suffix, (".json", ".yaml", ".yml"))]
        elif spec in MODELS and not paths and (file := MODELS[spec].file):
            return Identity(spec, {}, [(file.name, file.sha256)])
        for entry in metadata.entry_points(group="remixer.separators", name=spec):
            names += [entry.dist.name] if entry.dist else []
            module = importlib.util.find_spec(entry.module)
            paths += [Path(module.origin)] if module and module.origin else []
        return Identity(spec, {n: package_version(n) for n in names}, self._of_paths(paths))

    def _of_paths(self, paths: Sequence[Path]) -> Files:
        within = (sorted(path.rglob("*")) if path.is_dir() else [path] for path in paths)
        return self.of_files(file for files in within for file in files if file.is_file())


def digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()


def package_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _code_of(system: System) -> list[Path]:
    """The file that defines it. A notebook's cell has none, and a module may be on workers only."""
    file: Path | str | None = None
    with suppress(InputError, TypeError, OSError):
        if system.given is None:
            with importing_from(system.home or Path.cwd()), stdout_to_stderr():
                file = module_file(system.separator or "")
        else:
            code = getattr(system.given, "function", system.given)
            code = getattr(code, "func", code)  # Of a partial.
            file = inspect.getsourcefile(code if inspect.isroutine(code) else type(code))
    return [Path(file)] if file else []
