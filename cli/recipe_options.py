"""The options that say what a remix is to be, which `remix`, `play` and `live` share."""

from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Any

import typer

from remixer.core.errors import UsageError
from remixer.core.gain_text import parse_loudness, parse_named_gains
from remixer.io.stem_names import STEMS

if TYPE_CHECKING:
    from remixer.mixing.flags import Flags
    from remixer.mixing.options import RemixOptions


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Vocals = Annotated[str | None, _option("--vocals", "GAIN", "Move the voice: +6dB, -4.5, mute.")]
Drums = Annotated[str | None, _option("--drums", "GAIN", "Move the drums.")]
Bass = Annotated[str | None, _option("--bass", "GAIN", "Move the bass.")]
Other = Annotated[str | None, _option("--other", "GAIN", "Move the other instruments.")]
Accompaniment = Annotated[str | None, _option("--accompaniment", "GAIN", "Move all but the voice.")]
Stem = Annotated[
    list[str] | None,
    _option(
        "--stem",
        "NAME=GAIN",
        "Move any stem of the separator, or any track of --stems. May be repeated.",
    ),
]
VocalsAt = Annotated[
    str | None,
    _option("--vocals-at", "LEVEL", "Put the voice at this level against the band: +3LU."),
]
VocalsAbove = Annotated[
    str | None,
    _option(
        "--vocals-above",
        "LEVEL",
        "Lift the voice wherever it is under this level against the band, and only there.",
    ),
]
Eq = Annotated[
    list[str] | None,
    _option(
        "--eq",
        "STEM=HZ:GAIN[:Q]",
        "Equalise a stem, or master: vocals=3k:+2dB:1, bass=low-shelf:80:-3dB, "
        "vocals=high-pass:90. May be repeated.",
    ),
]
Pan = Annotated[
    list[str] | None,
    _option("--pan", "STEM=POSITION", "Place a stem, from -1, left, to 1. May be repeated."),
]
DeEss = Annotated[
    str | None, _option("--de-ess", "DB", "Turn the voice's sibilants down by up to this much.")
]
From = Annotated[
    list[str] | None, _option("--from", "TIME", "Change only from here: 70, 1:10, 1:10.5.")
]
To = Annotated[
    list[str] | None, _option("--to", "TIME", "Change only up to here. The pair may be repeated.")
]
Key = Annotated[str | None, _option("--key", "SEMITONES", "Change the key, by up to 12: -2.")]
Tempo = Annotated[
    str | None, _option("--tempo", "FACTOR", "Change the tempo: 0.8 or 80%, from 0.5 to 2.")
]
OneRecipe = Annotated[
    list[str] | None,
    _option("--recipe", "NAME|FILE", "clear, karaoke, implant, or a TOML file. Flags override it."),
]
Loudness = Annotated[
    str | None,
    _option(
        "--loudness",
        "match|off|LUFS",
        "Keep the song's loudness (the default), leave level and peaks alone, or set it.",
    ),
]
Ceiling = Annotated[
    str | None,
    _option("--ceiling", "DBTP", "The highest true peak. Default: -1 when a loudness is set."),
]
NoCompensate = Annotated[
    bool, typer.Option("--no-compensate", help="Do not make up for what the separator misses.")
]

_FADERS = (*STEMS, "accompaniment")
_CHANGES = (
    *_FADERS,
    "vocals_at",
    "vocals_above",
    "stem",
    "eq",
    "pan",
    "de_ess",
    "recipe",
    "key",
    "tempo",
    "ceiling",
)


def refuse_no_change(context: typer.Context) -> None:
    is_set = not isinstance(parse_loudness(context.params["loudness"] or "match"), str)
    if not (is_set or any(map(context.params.get, _CHANGES))):
        raise UsageError("nothing to change: give a gain, such as --vocals +6dB")


def flags_in(context: typer.Context) -> "Flags":
    """From the command's options, which have the names that `remix` gives them."""
    from remixer.mixing.flags import Flags  # Late, so that --help stays fast.

    given = context.params.get
    return Flags(
        faders_db={name: given(name) for name in _FADERS},
        named_db=parse_named_gains(given("stem") or []),
        names_tracks=given("stems") is not None,
        vocals_at_lu=given("vocals_at"),
        vocals_above_lu=given("vocals_above"),
        eq=given("eq") or (),
        pan=given("pan") or (),
        de_ess_db=given("de_ess"),
        passages=_passages(given("from_times") or [], given("to_times") or []),
        key_semitones=given("key"),
        tempo=given("tempo"),
        loudness=given("loudness"),
        ceiling_dbtp=given("ceiling"),
        compensate=False if given("no_compensate") else None,
    )


def separator_in(context: typer.Context) -> "RemixOptions":
    given = context.params.get
    options: RemixOptions = {"weights": given("weights"), "device": given("device")}
    options["cache"] = not given("no_cache")
    if (separator := given("separator")) is not None:
        options["separator"] = separator
    return options


def only_recipe(names: list[str] | None) -> str | None:
    if names and len(names) > 1:
        raise UsageError("only one recipe can be heard at a time")
    return names[0] if names else None


def _passages(starts: list[str], ends: list[str]) -> list[tuple[str | None, str | None]]:
    """The first may lack its start, and the last its end."""
    if abs(len(starts) - len(ends)) > 1:
        raise UsageError("give --from and --to in pairs")
    first: list[str | None] = [None] if len(ends) > len(starts) else []
    return list(zip_longest([*first, *starts], ends))
