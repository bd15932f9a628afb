"""Write `settings.json`, and read it back after a person has edited it."""

import difflib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from assess.unmask.autoeq.live import TIME_CONSTANT_RANGE_S, TIME_CONSTANT_S, LiveEq
from assess.unmask.settings import Group, Settings, Strip
from remixer.core.errors import InputError, UsageError
from remixer.core.gain_text import parse_gain_db
from remixer.core.input_limits import MAX_GAIN_DB, MAX_RATE_HZ
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Bell
from remixer.io.atomic import StrPath
from remixer.io.format_versions import refuse_newer
from remixer.io.nesting import refuse_deep_json
from remixer.io.text import read_text

VERSION = 1

_MAX_BYTES = 10_000_000
_MAX_BELLS = 32
_MAX_CUT_DB = 120.0
_RANGES = {
    "frequency_hz": (1, MAX_RATE_HZ / 2),
    "gain_db": (-_MAX_CUT_DB, MAX_GAIN_DB),
    "q": (0.02, 100),
    "threshold_db": (-120, 60),
    "ratio": (1, 1000),
    "attack_s": (1e-5, 5),
    "release_s": (1e-4, 30),
    "time_constant_s": TIME_CONSTANT_RANGE_S,
}
_STRIP_KEYS = [field.name for field in fields(Strip)]


class _MistakeError(Exception):
    """Something wrong at one place in the file."""


def settings_text(settings: Settings) -> str:
    """Give settings as JSON, with one filter or compressor to a line."""

    def strip(value: Strip) -> dict[str, Any]:
        return {key: "mute" if item == -math.inf else item for key, item in asdict(value).items()}

    document = {
        "version": VERSION,
        "method": settings.method,
        "live_eq": settings.live_eq and asdict(settings.live_eq),
        "tracks": {name: strip(track) for name, track in settings.tracks.items()},
        "groups": {
            name: {"tracks": group.tracks, **strip(group.strip)}
            for name, group in settings.groups.items()
        },
        "output_gain_db": settings.output_gain_db,
    }
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False)
    innermost = re.compile(r'\{\n((?: *"\w+": [-\w.+]+,?\n)+) *\}')
    return innermost.sub(lambda found: "{" + " ".join(found[1].split()) + "}", text) + "\n"


def read_settings(path: StrPath) -> Settings:
    """Read a `settings.json`, in any common encoding.

    Raises:
        InputError: It is not valid, or comes from a newer version. The message names the place.
    """
    text = read_text(path, max_bytes=_MAX_BYTES)
    refuse_deep_json(path, text)
    try:
        return _settings(path, json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: {_syntax_advice(error)}"
    except (_MistakeError, ValueError, OverflowError) as error:
        cause = str(error)
    raise InputError(path, cause)


def _syntax_advice(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not error.doc.strip():
        return "the file is empty"
    if re.match(r",\s*[]}]", rest) or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "JSON allows no comma before a closing bracket"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if rest.startswith(("'", "“", "”", "‘", "„")):
        return 'JSON needs straight double quotes (")'
    if rest.startswith(("+", "−", ".")) or (before.endswith(",") and rest[:1].isdigit()):
        return 'write numbers like 3.5 or -0.5, or gains in quotes like "+3,5 dB"'
    return f"not valid JSON: {error.msg.lower().removesuffix(' at').removesuffix(' starting')}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise _MistakeError(f"{key!r} is given twice in one object: keep one")
        found[key] = value
    return found


def _settings(path: StrPath, document: Any) -> Settings:
    if not isinstance(document, dict) or "version" not in document:
        raise _MistakeError('is not a settings file of remix unmask: it has no "version"')
    version = document["version"]
    if isinstance(version, int | float):
        refuse_newer(path, version, VERSION)
    if str(version) not in (f"{VERSION}", f"{VERSION}.0"):
        raise _MistakeError(f"has version {version!r:.40}: it must be {VERSION}")
    top = _object(document, "the file", ["version", *(field.name for field in fields(Settings))])
    settings = Settings(
        method=str(top.get("method", "manual")),
        live_eq=_live(top["live_eq"]) if "live_eq" in top else None,
        tracks={
            name: _strip(_object(value, f"track {name!r}", _STRIP_KEYS), f"track {name!r}")
            for name, value in _object(top.get("tracks", {}), "tracks").items()
        },
        groups={
            name: _group(value, f"group {name!r}")
            for name, value in _object(top.get("groups", {}), "groups").items()
        },
        output_gain_db=_gain_db(top, "output_gain_db", "the file"),
    )
    if settings.output_gain_db == -math.inf:
        raise _MistakeError("output_gain_db cannot be mute")
    return settings


def _object(value: Any, place: str, keys: Sequence[str] | None = None) -> dict[str, Any]:
    """Check an object's keys, since a misspelt one would silently do nothing; drop its nulls."""
    if not isinstance(value, dict):
        raise _MistakeError(f"{place} must be an object in braces, not {value!r:.40}")
    for key in value:
        if keys is not None and key not in keys:
            close = difflib.get_close_matches(key.strip().lower(), keys, n=1, cutoff=0.7)
            advice = f"did you mean {close[0]!r}?" if close else f"its keys are {', '.join(keys)}"
            raise _MistakeError(f"{place} has an unknown key {key!r}: {advice}")
    return {key: item for key, item in value.items() if item is not None}


def _strip(values: dict[str, Any], place: str) -> Strip:
    bells = values.get("eq", [])
    if not isinstance(bells, list) or len(bells) > _MAX_BELLS:
        raise _MistakeError(f"{place}: eq must be a list of at most {_MAX_BELLS} filters")
    compressor = None
    if "compressor" in values:
        compressor = Dynamics(**_numbers(Dynamics, values["compressor"], f"{place}, compressor"))
    return Strip(
        input_gain_db=_gain_db(values, "input_gain_db", place),
        eq=tuple(
            Bell(**_numbers(Bell, bell, f"{place}, filter {number}"))
            for number, bell in enumerate(bells, 1)
        ),
        compressor=compressor,
        gain_db=_gain_db(values, "gain_db", place),
    )


def _group(value: Any, place: str) -> Group:
    values = _object(value, place, ["tracks", *_STRIP_KEYS])
    tracks = values.get("tracks")
    if not (isinstance(tracks, list) and tracks and all(isinstance(name, str) for name in tracks)):
        raise _MistakeError(f'{place} needs "tracks", a list of names in quotes')
    return Group(tuple(tracks), _strip(values, place))


def _live(value: Any) -> LiveEq:
    values = _object(value, "live_eq", [field.name for field in fields(LiveEq)])
    constrained = values.get("constrained", False)
    if not isinstance(constrained, bool):
        raise _MistakeError(f"live_eq: constrained must be true or false, not {constrained!r:.40}")
    time_s = _number(values.get("time_constant_s", TIME_CONSTANT_S), "time_constant_s", "live_eq")
    return LiveEq(constrained=constrained, time_constant_s=time_s)


def _numbers(kind: type[Bell | Dynamics], value: Any, place: str) -> dict[str, float]:
    keys = [field.name for field in fields(kind)]
    values = _object(value, place, keys)
    if missing := [key for key in keys if key not in values]:
        raise _MistakeError(f"{place} has no {missing[0]}")
    return {key: _number(values[key], key, place) for key in keys}


def _number(value: Any, key: str, place: str) -> float:
    low, high = _RANGES[key]
    number = value
    if isinstance(value, str) and key.endswith("_db"):
        number = _gain_db({key: value}, key, place)
    elif isinstance(value, str) and re.fullmatch(r"\s*[0-9]+(\.[0-9]+)?\s*", value):
        number = float(value)  # With a comma, 2,500 could be read two ways, so it is refused.
    if isinstance(number, bool) or not isinstance(number, int | float) or not low <= number <= high:
        raise _MistakeError(
            f"{place}: {key} must be a number from {low:g} to {high:g}, not {value!r:.40}"
        )
    return float(number)


def _gain_db(values: dict[str, Any], key: str, place: str) -> float:
    value = values.get(key, 0)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _MistakeError(f"{place}: {key} must be a gain in dB, not {value!r:.40}")
    try:
        return parse_gain_db(value)
    except (UsageError, OverflowError) as error:
        raise _MistakeError(f"{place}: {key}: {error}") from None
