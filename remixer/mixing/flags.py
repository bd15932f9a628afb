"""A recipe with a command's flags or a call's keyword arguments on top, and the name for it."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from remixer.core.errors import UsageError
from remixer.core.gain_text import (
    format_gain,
    format_time,
    parse_gain_db,
    parse_level_lu,
    parse_loudness,
    parse_time_s,
)
from remixer.dsp.equaliser import BAND_KINDS, Band
from remixer.io.result_names import safe_name
from remixer.mixing.recipe import Recipe
from remixer.mixing.recipe_keys import Mistake, band, number
from remixer.mixing.strips import STANDARD_FADERS, Passage, Strip, key_among
from remixer.separators.stem_tree import name_key

Text = float | str

_MASTER = "master"
_LONGEST_ADDITION = 100  # To a file's name.


@dataclass(frozen=True, kw_only=True)
class Flags:
    """As they were typed.

    Attributes:
        faders_db: By the names of `STANDARD_FADERS`.
        named_db: By any name, which with `names_tracks` means a user's track before a group.
        eq, pan: Each as `STEM=SETTING`.
        passages: The start and end of each.
    """

    faders_db: Mapping[str, Text | None] = field(default_factory=dict)
    named_db: Mapping[str, Text] = field(default_factory=dict)
    names_tracks: bool = False
    vocals_at_lu: Text | None = None
    vocals_above_lu: Text | None = None
    eq: Sequence[str] = ()
    pan: Sequence[str] = ()
    de_ess_db: Text | None = None
    passages: Sequence[tuple[Text | None, Text | None]] = ()
    key_semitones: Text | None = None
    tempo: Text | None = None
    loudness: Text | None = None
    ceiling_dbtp: Text | None = None
    compensate: bool | None = None

    def over(self, recipe: Recipe | None) -> Recipe:
        """Each flag takes the place of its key. With nothing asked, the `label` is empty."""
        label = recipe.label or f".recipe-{_digest(str(recipe))}" if recipe else ""
        recipe = recipe or Recipe()
        strips, master, added = dict(recipe.stems), recipe.master, ""

        def set_keys(name: str, **keys: Any) -> None:
            key = key_among(name, strips)
            strips[key] = replace(strips.get(key, Strip()), **keys)

        gains_db = self._gains_db()
        if self.vocals_at_lu is not None:
            for name in {"vocals", "accompaniment"} & set(map(name_key, gains_db)):
                cause = "not both: each sets the balance"
                raise UsageError(f"give either --{name} or --vocals-at, {cause}")
            set_keys("vocals", gain_db=0.0, at_lu=(level_lu := parse_level_lu(self.vocals_at_lu)))
            label += f".vocals-at{level_lu:+g}LU"
        for name, gain_db in gains_db.items():
            is_track = (
                self.names_tracks and name in self.named_db and name_key(name) in STANDARD_FADERS
            )
            set_keys(name, gain_db=gain_db, at_lu=None, is_track=is_track)
            label += f".{safe_name(name)}{format_gain(gain_db)}"
        if self.vocals_above_lu is not None:
            if strips.get("vocals", Strip()).gain_db == -math.inf:
                raise UsageError("a muted voice cannot be lifted: leave out --vocals-above")
            set_keys("vocals", above_lu=(level_lu := parse_level_lu(self.vocals_above_lu)))
            label += f".vocals-above{level_lu:+g}LU"
        for name, bands in self._bands().items():
            if name == _MASTER:
                master = replace(master, eq=bands)
            else:
                set_keys(name, eq=bands)
            added += "".join(f".{safe_name(name)}-{_band_label(each)}" for each in bands)
        for name, position in self._positions().items():
            set_keys(name, pan=position)
            added += f".{safe_name(name)}-pan{position:+g}"
        if self.de_ess_db is not None:
            set_keys(
                "vocals", de_ess_db=(depth_db := _number("--de-ess", "de_ess_db", self.de_ess_db))
            )
            added += f".vocals-de-ess{depth_db:g}dB"
        if self.ceiling_dbtp is not None:
            ceiling_dbtp = _number("--ceiling", "ceiling_dbtp", self.ceiling_dbtp)
            master = replace(master, ceiling_dbtp=ceiling_dbtp)
            added += f".ceiling{ceiling_dbtp:+g}dBTP"
        if self.loudness is not None:
            master = replace(master, loudness=parse_loudness(self.loudness))
            if not (label or isinstance(master.loudness, str)):
                label = f".loudness{master.loudness:+g}LUFS"
        compensate = recipe.compensate if self.compensate is None else self.compensate
        recipe = replace(recipe, stems=strips, master=master, compensate=compensate)
        if self.passages and (label or added):
            recipe = self._confined(recipe)
            added += "".join(map(_passage_label, recipe.passages))
        if len(added) > _LONGEST_ADDITION:
            added = f".recipe-{_digest(added)}"
        return self._with_key_and_tempo(replace(recipe, label=label + added))

    def _with_key_and_tempo(self, recipe: Recipe) -> Recipe:
        song, label = recipe.song, recipe.label
        if self.key_semitones is not None:
            song = replace(song, semitones=_number("--key", "key_semitones", self.key_semitones))
            label += f".key{song.semitones:+g}"
        if self.tempo is not None:
            song = replace(song, tempo=_number("--tempo", "tempo", self.tempo))
            label += f".tempo{song.tempo:g}x"
        if self.passages and label and not recipe.passages:
            raise UsageError("key and tempo hold for the whole song: leave out --from and --to")
        return replace(recipe, song=song, label=label)

    def words(self) -> list[str]:
        """As the command takes them."""

        def gain(value: Text) -> str:
            return format_gain(parse_gain_db(value)).replace("-mute", "mute")

        at_lu = self.vocals_at_lu
        pairs = [
            *((name, gain(db)) for name, db in self.faders_db.items() if db is not None),
            *(
                (name, gain(db))
                if name in STANDARD_FADERS and not self.names_tracks
                else ("stem", f"{name}={gain(db)}")
                for name, db in self.named_db.items()
            ),
            ("vocals-at", None if at_lu is None else f"{parse_level_lu(at_lu):+g}LU"),
            ("vocals-above", self.vocals_above_lu),
            *(("eq", text) for text in self.eq),
            *(("pan", text) for text in self.pan),
            ("de-ess", self.de_ess_db),
            *(pair for times in self.passages for pair in zip(("from", "to"), times, strict=True)),
            ("key", self.key_semitones),
            ("tempo", self.tempo),
            ("loudness", self.loudness),
            ("ceiling", self.ceiling_dbtp),
        ]
        words = [w for flag, value in pairs if value is not None for w in (f"--{flag}", str(value))]
        return words + ["--no-compensate"] * (self.compensate is False)

    def _gains_db(self) -> dict[str, float]:
        """The standard ones in their usual order, then the others."""
        order = {name: place for place, name in enumerate(STANDARD_FADERS)}
        pairs = [*self.faders_db.items(), *self.named_db.items()]
        gains_db: dict[str, float] = {}
        for name, gain in sorted(pairs, key=lambda pair: order.get(name_key(pair[0]), len(order))):
            if gain is not None:
                if name_key(name) in map(name_key, gains_db):
                    raise UsageError(f"{name} is given two gains")
                gains_db[name] = parse_gain_db(gain)
        return gains_db

    def _bands(self) -> dict[str, tuple[Band, ...]]:
        bands: dict[str, tuple[Band, ...]] = {}
        for text in self.eq:
            name, setting = _named(text, "--eq", "vocals=3k:+2dB:1 or bass=high-pass:40")
            words = setting.split(":")
            kind = words.pop(0).strip().lower() if words[0].strip()[:1].isalpha() else "bell"
            keys = ["frequency_hz", *["gain_db"] * (not kind.endswith("pass")), "q"]
            if kind in BAND_KINDS and not len(keys) - 1 <= len(words) <= len(keys):
                form = f"{kind}:HZ{':GAIN' * ('gain_db' in keys)}[:Q]".removeprefix("bell:")
                raise UsageError(f"--eq {text}: write it as STEM={form}")
            try:
                made = band({"kind": kind, **dict(zip(keys, words, strict=False))}, "")
            except Mistake as mistake:
                raise UsageError(f"--eq {text}: {mistake}") from None
            bands[name] = (*bands.get(name, ()), made)
        return bands

    def _positions(self) -> dict[str, float]:
        positions: dict[str, float] = {}
        for text in self.pan:
            name, position = _named(text, "--pan", "guitar=-0.5")
            if name in positions:
                raise UsageError(f"{name} is given two positions")
            positions[name] = _number(f"--pan {name}", "pan", position)
        return positions

    def _confined(self, recipe: Recipe) -> Recipe:
        """With its strips, and any loudness that it sets, for the passages alone."""
        if recipe.passages or recipe.master.eq:
            raise UsageError("--from and --to cannot confine passages, or an EQ on the master")
        loudness, passages = recipe.master.loudness, []
        for times in self.passages:
            from_s, to_s = (None if time is None else parse_time_s(time) for time in times)
            if to_s is not None and (from_s or 0) >= to_s:
                start, end = format_time(from_s or 0), format_time(to_s)
                raise UsageError(
                    f"from {start} to {end} is no passage: it must start before it ends"
                )
            lufs = None if isinstance(loudness, str) else loudness
            passages.append(Passage(from_s, to_s, recipe.stems, lufs))
        passages.sort(key=lambda passage: passage.from_s or 0)
        if any(a.to_s is None or a.to_s > (b.from_s or 0) for a, b in pairwise(passages)):
            raise UsageError("the passages overlap, and would be changed twice there")
        if not recipe.stems and isinstance(loudness, str):
            what = "key and tempo hold" if recipe.song else "a ceiling holds"
            raise UsageError(f"{what} for the whole song: leave out --from and --to")
        master = replace(recipe.master, loudness="off" if loudness == "off" else "match")
        return replace(recipe, stems={}, passages=tuple(passages), master=master)


def _named(text: str, flag: str, example: str) -> tuple[str, str]:
    name, _, setting = (part.strip() for part in text.rpartition("="))
    if not (name and setting):
        raise UsageError(f"{flag} {text}: name the stem, as in {example}")
    return name_key(name), setting


def _number(flag: str, key: str, text: Text) -> float:
    try:
        return number(key, text)
    except UsageError as error:
        raise UsageError(f"{flag} {error}") from None


def _band_label(each: Band) -> str:
    kind, gain = "eq" if each.kind == "bell" else each.kind, format_gain(each.gain_db)
    return f"{kind}{each.frequency_hz:g}Hz{'' if kind.endswith('pass') else gain}-q{each.q:.3g}"


def _passage_label(passage: Passage) -> str:
    end = "end" if passage.to_s is None else f"{round(passage.to_s, 3):.9g}s"
    return f".{round(passage.from_s or 0, 3):.9g}s-{end}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
