"""A Python function as a separator: the function itself, or `py:MODULE:FUNCTION`."""

import functools
import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numpy as np

from remixer.core.audio import Audio, Samples, sample_peak
from remixer.core.blocks import split
from remixer.core.errors import InputError, UsageError
from remixer.io.guard import protect
from remixer.io.stem_names import STEMS
from remixer.separators.protocol import Separator, SeparatorFunction
from remixer.separators.stem_tree import name_key

_LONGEST_CAUSE = 200
_sources: dict[str, bytes] = {}  # Of the modules that were named, when they were last imported.


@dataclass(frozen=True, eq=False)
class FunctionSeparator:
    """Gives the function the whole mix at once, and checks all that comes back."""

    function: SeparatorFunction
    name: str
    stems: tuple[str, ...] = STEMS  # Which of them it gives shows only once it has run.
    licence: str = "that of the function"
    takes_any_name: bool = True

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        if not (whole := list(blocks)):
            return
        mix = np.concatenate(whole)
        del whole
        with _blamed(self.name):
            given = self.function(mix.copy(), rate_hz)  # It may work in place.
        if (
            not isinstance(given, Mapping)
            or not given
            or not all(isinstance(n, str) for n in given)
        ):
            kind = "no named stems" if isinstance(given, Mapping) else type(given).__name__
            raise InputError(self.name, f"returned {kind}, not a dict like {{'vocals': samples}}")
        found = {_key(name): self._checked(name, given[name], mix, rate_hz) for name in given}
        if len(found) < len(given):
            raise InputError(self.name, f"gave one stem under two names: {', '.join(given)}")
        if "vocals" not in found and {"lead", "backing"} <= found.keys():
            found["vocals"] = found["lead"] + found["backing"]
        elif found.keys() == {"accompaniment"}:
            found["vocals"] = mix - found["accompaniment"]
        for pieces in zip(*map(split, found.values()), strict=True):
            yield dict(zip(found, pieces, strict=True))

    def _checked(self, name: str, stem: Any, mix: Samples, rate_hz: int) -> Samples:
        def fault(what: str) -> InputError:
            return InputError(self.name, f"gave {name} {what}")

        if isinstance(stem, Audio):
            if stem.rate_hz != rate_hz:
                raise fault(f"at {stem.rate_hz} Hz, for a song at {rate_hz} Hz")
            stem = stem.samples
        try:
            samples = np.asarray(stem.detach().cpu() if hasattr(stem, "detach") else stem)
        except (TypeError, ValueError) as error:
            raise fault(f"as a {type(stem).__name__} that is no array of samples") from error
        if samples.dtype.kind != "f":
            raise fault(f"as {samples.dtype}, not as floating-point samples")
        if samples.shape != mix.shape and (*samples.shape, 1) != mix.shape:
            advice = ": transpose it" * (samples.shape == mix.shape[::-1])
            raise fault(f"shaped {samples.shape}, not (samples, channels) = {mix.shape}{advice}")
        with np.errstate(over="ignore"):
            samples = samples.astype(np.float32, copy=False).reshape(mix.shape)
        if not np.isfinite(sample_peak(samples)):
            raise fault("with NaN or infinite samples")
        return samples


def as_separator(given: object, name: str | None = None) -> Separator:
    """A `Separator` as it is, and a function as one.

    Raises:
        UsageError: It is neither.
    """
    if hasattr(given, "separate") and hasattr(given, "stems") and not inspect.isclass(given):
        return cast(Separator, given)
    name = name or getattr(given, "__name__", None) or type(given).__name__
    if inspect.isclass(given):
        raise UsageError(f"{name} is a class: give an instance of it")
    if not callable(given):
        raise UsageError(
            f"{name} is no separator: give a name, a function(samples, rate_hz), "
            "or an object with name, stems, licence and separate"
        )
    return FunctionSeparator(given, name)


def load(spec: str, weights: Path | None) -> Separator:
    """Import what `py:MODULE:FUNCTION` names. A class is called first, for an instance."""
    module, attribute = _parts(spec)
    with importing_from(Path.cwd()):
        if (file := module_file(spec)) is None and module not in sys.modules:
            raise InputError(spec, f"no module {module} in this folder or on Python's path")
        protect(*[file] if file else [])
        with _blamed(spec, "cannot be imported:"):
            found: Any = _imported(module, file)
    for name in attribute.split("."):
        if not hasattr(found, name):
            raise InputError(spec, f"{file or module} has no {attribute}")
        found = getattr(found, name)
    is_class = inspect.isclass(found)
    if weights:
        if not callable(found) or "weights" not in inspect.signature(found).parameters:
            raise UsageError(f"{spec} has no argument called weights, so --weights cannot reach it")
        found = functools.partial(found, weights=weights)
    if is_class:
        with _blamed(spec):
            found = found()
    return as_separator(found, spec)


def module_file(spec: str) -> Path | None:
    """The file of the module that a spec names, if it has one. Only its packages are imported."""
    module = _parts(spec)[0]
    importlib.invalidate_caches()
    with _blamed(spec, "cannot be imported:"):
        try:
            found = importlib.util.find_spec(module)
        except ValueError:  # A script's `__main__`.
            return None
        except ModuleNotFoundError as error:
            if not f"{module}.".startswith(f"{error.name}."):
                raise
            return None
    return Path(found.origin) if found and found.origin and found.has_location else None


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Look there first, as `python -m` would. Afterwards it comes last, for late imports."""
    sys.path.insert(0, place := str(folder))
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.path.remove(place)
        if place not in sys.path:
            sys.path.append(place)


def _parts(spec: str) -> tuple[str, str]:
    module, _, attribute = spec.removeprefix("py:").partition(":")
    names = (*module.split("."), *attribute.split("."))
    if not all(name.replace("-", "_").isidentifier() for name in names) or module.endswith(".py"):
        raise UsageError(f"{spec}: write py:MODULE:FUNCTION, as py:model:separate for model.py")
    return module, attribute


def _imported(name: str, file: Path | None) -> ModuleType:
    """A notebook or a cluster's worker outlives an edit, and must not go on with the old code."""
    source = file.read_bytes() if file and file.suffix == ".py" else b""
    module = importlib.import_module(name)
    if _sources.setdefault(name, source) != source:
        # Not `reload`, which trusts its compiled copy after a quick edit of the same length.
        exec(compile(source, str(file), "exec"), vars(module))
        _sources[name] = source
    return module


@contextmanager
def _blamed(name: str, what: str = "raised") -> Iterator[None]:
    """Make one line of whatever the user's code raises, with the place where it does."""
    try:
        yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        said = ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
        frames = traceback.extract_tb(error.__traceback__)
        ours = (__file__, importlib.__file__)
        own = [f for f in frames if f.filename not in ours and not f.filename.startswith("<frozen")]
        places = [f for f in own if f.filename == own[0].filename][-1:]
        where = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in places)
        raise InputError(name, f"{what} {said[:_LONGEST_CAUSE]}{where}") from error


def _key(name: str) -> str:
    key = name_key(name)
    return "accompaniment" if key == "no_vocals" else key
