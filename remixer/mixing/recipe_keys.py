"""The keys of a recipe's file: checking what a person wrote, and writing it back."""

import datetime
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

from remixer.core import gain_text
from remixer.core.errors import UsageError
from remixer.core.gain_text import did_you_mean
from remixer.core.input_limits import MAX_FILTERS, MAX_RATE_HZ
from remixer.core.key_tempo import KeyTempo
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import BAND_KINDS, Band
from remixer.io.format_versions import refuse_newer
from remixer.mixing.strips import INVERSIONS, MasterStrip, Passage, Strip, Strips, key_among
from remixer.separators.catalogue import separator_names

VERSION = 1

Value = TypeVar("Value")

# The least and the most, and the unit that a value in quotes may end with.
_RANGES = {
    "frequency_hz": (10, MAX_RATE_HZ / 2, "hz"),
    "gain_db": (-40, 24, "db"),
    "q": (0.1, 30, ""),
    "de_ess_db": (0, 24, "db"),
    "pan": (-1, 1, ""),
    "threshold_db": (-80, 0, "db"),
    "ratio": (1, 100, ":1"),
    "attack_s": (0.0001, 5, "s"),
    "release_s": (0.001, 30, "s"),
    "ceiling_dbtp": (-30, 0, "dbtp|db"),
    "key_semitones": (-12, 12, "semitones?|st"),
    "tempo": (0.5, 2, "x|×"),
}
_COMPRESSOR = {"threshold_db": None, "ratio": None, "attack_s": 0.01, "release_s": 0.2}
_MOST_BOOST_DB = 60.0


class Mistake(Exception):
    """Something wrong at one key."""


def number(key: str, value: object) -> float:
    """Raises `UsageError` unless it is a number, or text for one, in the range of a key."""
    least, most, unit = _RANGES[key]
    found = gain_text.parse_number(value, unit) if isinstance(value, str) else value
    if key == "tempo" and isinstance(value, str) and "%" in value:
        found = round(gain_text.parse_number(value, "%") / 100, 9)
    if isinstance(found, bool) or not isinstance(found, int | float) or not least <= found <= most:
        raise UsageError(f"must be a number from {least:g} to {most:g}, not {value!r:.40}")
    return float(found) + 0.0


def band(table: object, place: str) -> Band:
    """One filter of an `eq`."""
    keys = _Table(table, place, ("kind", "frequency_hz", "gain_db", "q"))
    kind = keys.get("kind", partial(_choice, BAND_KINDS), "bell")
    if kind.endswith("pass") and "gain_db" in keys.given:
        raise Mistake(f"{place}.gain_db: a {kind} filter has no gain")
    gain_db = keys.number("gain_db", 0.0 if kind.endswith("pass") else None)
    q = keys.number("q", 1.0 if kind == "bell" else round(math.sqrt(0.5), 4))
    return Band(keys.number("frequency_hz"), gain_db, q, kind)


def from_table(table: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """The fields of a `Recipe`."""
    if (version := table.get("version")) is None:
        raise Mistake(f"version: is missing: start the recipe with version = {VERSION}")
    if type(version) in (int, float):
        refuse_newer(origin, version, VERSION)
    if str(version) not in (f"{VERSION}", f"{VERSION}.0"):
        raise Mistake(f"version: must be {VERSION}, not {version!r:.40}")
    tables = "stems", "passages", "song", "master"
    top = _Table(table, "", ("version", "separator", "compensate", *tables))
    song = _Table(top.given.get("song", {}), "song", ("key_semitones", "tempo"))
    master = _Table(
        top.given.get("master", {}), "master", ("loudness", "ceiling_dbtp", "eq", "invert")
    )
    return {
        "stems": _strips(top),
        "passages": tuple(_passage(*each) for each in top.listed("passages")),
        "song": KeyTempo(song.number("key_semitones", 0.0), song.number("tempo", 1.0)),
        "master": MasterStrip(
            invert=master.get("invert", partial(_choice, list(INVERSIONS)), None),
            eq=_eq(master),
            loudness=master.get("loudness", gain_text.parse_loudness, "match"),
            ceiling_dbtp=master.get("ceiling_dbtp", partial(number, "ceiling_dbtp"), None),
        ),
        "compensate": top.get("compensate", _truth, True),
        # Only a listed name: a recipe never leads to a program, a function or a file.
        "separator": top.get("separator", lambda name: _choice(separator_names(), name), None),
    }


def as_table(
    stems: Strips,
    passages: Sequence[Passage],
    song: KeyTempo,
    master: MasterStrip,
    compensate: bool,
    separator: str | None,
) -> dict[str, Any]:
    """What `from_table` reads. None stands for a key that is left out."""

    def eq(bands: Sequence[Any]) -> list[dict[str, Any]] | None:
        return [
            {"kind": b.kind, "frequency_hz": b.frequency_hz}
            | {"gain_db": None if b.kind.endswith("pass") else b.gain_db, "q": b.q}
            for b in bands
        ] or None

    def strip(each: Strip) -> dict[str, Any]:
        gain_db = "mute" if each.gain_db == -math.inf else each.gain_db
        return {
            "track": each.is_track or None,
            "gain_db": gain_db if each.at_lu is None else None,
            "at_lu": each.at_lu,
            "above_lu": each.above_lu,
            "eq": eq(each.eq),
            "de_ess_db": each.de_ess_db or None,
            "compressor": each.compressor and asdict(each.compressor),
            "invert": each.invert,
            "pan": each.pan,
        }

    def strips(by_stem: Strips) -> dict[str, Any]:
        return {name: strip(each) for name, each in by_stem.items()}

    return {
        "version": VERSION,
        "separator": separator,
        "compensate": None if compensate else False,
        "stems": strips(stems),
        "passages": [
            {
                "from_s": p.from_s,
                "to_s": p.to_s,
                "loudness": p.loudness_lufs,
                "stems": strips(p.stems),
            }
            for p in passages
        ]
        or None,
        "song": {"key_semitones": song.semitones, "tempo": song.tempo} if song else None,
        "master": {
            "loudness": master.loudness,
            "ceiling_dbtp": master.ceiling_dbtp,
            "invert": master.invert,
            "eq": eq(master.eq),
        },
    }


class _Table:
    """A table whose keys are all known, at a place such as `stems.vocals`."""

    def __init__(self, given: object, place: str, keys: Collection[str] | None) -> None:
        if not isinstance(given, Mapping):
            example = f" such as {{ {next(iter(keys))} = ... }}" if keys else ""
            raise Mistake(f"{place}: must be a table{example}, not {given!r:.40}")
        self.given, self._place = given, place
        for key in given:
            if keys is not None and key not in keys:
                raise Mistake(f"{self.at(key)}: is no key here; {did_you_mean(str(key), keys)}")

    def at(self, key: str) -> str:
        return f"{self._place}.{key:.60}".removeprefix(".")

    def get(self, key: str, read: Callable[[Any], Value], default: Value) -> Value:
        if key not in self.given:
            return default
        value = self.given[key]
        if not isinstance(value, str | int | float | datetime.time) or (
            isinstance(value, bool) and read is not _truth
        ):
            raise Mistake(f"{self.at(key)}: cannot be {value!r:.40}")
        try:
            return read(value.isoformat() if isinstance(value, datetime.time) else value)
        except (UsageError, OverflowError) as error:
            raise Mistake(f"{self.at(key)}: {error!s:.300}") from None

    def number(self, key: str, default: float | None = None) -> float:
        if (found := self.get(key, partial(number, key), default)) is None:
            raise Mistake(f"{self.at(key)}: is missing")
        return found

    def listed(self, key: str) -> list[tuple[object, str]]:
        """The items of a list, with their places. One table alone will do for it."""
        items = self.given.get(key, [])
        items = items if isinstance(items, list | tuple) else [items]
        return [(item, f"{self.at(key)}[{count}]") for count, item in enumerate(items, 1)]


def _strips(owner: _Table) -> dict[str, Strip]:
    stems, strips = (
        _Table(owner.given.get("stems", {}), owner.at("stems"), None),
        dict[str, Strip](),
    )
    for name, table in stems.given.items():
        if (key := key_among(name, strips)) in strips:
            raise Mistake(f"{stems.at(name)}: is {key} again: keep one")
        strips[key] = _strip(table, stems.at(name), key)
    return strips


def _strip(table: object, place: str, stem: str) -> Strip:
    levels = ("at_lu", "above_lu")
    processors = ("eq", "de_ess_db", "compressor", "invert", "pan")
    keys = _Table(table, place, ("gain_db", *levels, *processors, "track"))
    for key in levels:
        if key in keys.given and (stem != "vocals" or "track" in keys.given):
            raise Mistake(f"{keys.at(key)}: is for vocals alone")
    if "at_lu" in keys.given and "gain_db" in keys.given:
        raise Mistake(f"{keys.at('at_lu')}: is for vocals alone, in place of gain_db")
    compressor = None
    if "compressor" in keys.given:
        controls = _Table(keys.given["compressor"], keys.at("compressor"), _COMPRESSOR)
        compressor = Dynamics(**{k: controls.number(k, usual) for k, usual in _COMPRESSOR.items()})
    return Strip(
        eq=_eq(keys),
        de_ess_db=keys.number("de_ess_db", 0.0),
        compressor=compressor,
        invert=keys.get("invert", partial(_choice, list(INVERSIONS)), None),
        pan=keys.get("pan", partial(number, "pan"), None),
        gain_db=keys.get("gain_db", gain_text.parse_gain_db, 0.0),
        at_lu=keys.get("at_lu", gain_text.parse_level_lu, None),
        above_lu=keys.get("above_lu", gain_text.parse_level_lu, None),
        is_track=keys.get("track", _truth, False),
    )


def _eq(owner: _Table) -> tuple[Band, ...]:
    if len(items := owner.listed("eq")) > MAX_FILTERS:
        raise Mistake(f"{owner.at('eq')}: has more filters than the limit of {MAX_FILTERS}")
    bands = tuple(band(*item) for item in items)
    if sum(max(each.gain_db, 0) for each in bands) > _MOST_BOOST_DB:
        raise Mistake(f"{owner.at('eq')}: its boosts add up to more than {_MOST_BOOST_DB:g} dB")
    return bands


def _passage(table: object, place: str) -> Passage:
    keys = _Table(table, place, ("from_s", "to_s", "stems", "loudness"))
    from_s, to_s = (keys.get(key, gain_text.parse_time_s, None) for key in ("from_s", "to_s"))
    if to_s is not None and (from_s or 0) >= to_s:
        raise Mistake(f"{keys.at('to_s')}: must come after from_s")
    if isinstance(lufs := keys.get("loudness", gain_text.parse_loudness, None), str):
        raise Mistake(f"{keys.at('loudness')}: in a passage it must be a number, such as -14")
    if not (strips := _strips(keys)) and lufs is None:
        raise Mistake(f"{place}: changes nothing: add a line such as stems.vocals.gain_db = 2")
    return Passage(from_s, to_s, strips, lufs)


def _choice(choices: Sequence[str], value: object) -> str:
    if value not in choices:
        raise UsageError(f"cannot be {value!r:.40}; {did_you_mean(str(value), choices)}")
    return str(value)


def _truth(value: object) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"must be true or false, without quotes, not {value!r:.40}")
    return value
