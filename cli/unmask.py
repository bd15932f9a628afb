"""`remix unmask`: automatic EQ and automatic mixing."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.number_options import number_option
from cli.options import DeviceOption, NoCacheOption, SeparatorOption, WeightsOption
from cli.terminal import print_error, print_json, print_line, print_table, progress_bar
from remixer.core.errors import UsageError
from remixer.io.atomic import is_standard_stream

if TYPE_CHECKING:
    from assess.unmask import Unmasked
    from assess.unmask.pipeline import Method


class MethodName(StrEnum):
    GENTLE = "gentle"
    EQ = "eq"
    LIVE_EQ = "live-eq"
    OPTIMISE = "optimise"


class ObjectiveName(StrEnum):
    MASKING = "masking"
    MUR = "mur"


class SearchName(StrEnum):
    GRADIENT = "gradient"
    SWARM = "swarm"
    PLAIN_SWARM = "plain-swarm"


_FLAGS = {"time_constant_s": "time-constant", "time_limit_s": "time-limit", "groups": "group"}


def _switch(flag: str, text: str, *aliases: str) -> Any:
    return typer.Option(flag, *aliases, help=text)


def _share(text: str) -> float:
    """Read `0.5`, `0,5` or `50%`."""
    number, percent, rest = text.strip().replace(",", ".").partition("%")
    return float(number + rest) / (100 if percent else 1)


def unmask(
    source: Annotated[
        str, typer.Argument(metavar="STEMS_DIR|SONG", help="Tracks, or a song to separate first.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="The folder to write; - is stdout.")
    ],
    method: Annotated[
        MethodName | None, typer.Option(help="How to choose the moves.  [default: gentle]")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Apply a settings.json instead.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with the curves.")
    ] = None,
    save_recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the moves as a recipe, for remix --recipe."),
    ] = None,
    no_audio: Annotated[bool, _switch("--no-audio", "Leave the player out of that page.")] = False,
    as_json: Annotated[bool, _switch("--json", "Print the figures as one JSON line.")] = False,
    amount: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", parser=_share, help="gentle: scale the moves, from 0 to 1 (or 100%)."
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="TRACK", help="gentle: leave it alone; may be repeated."),
    ] = None,
    favour: Annotated[
        list[str] | None,
        typer.Option(
            "--favour", "--favor", metavar="TRACK", help="gentle: put it first; may be repeated."
        ),
    ] = None,
    strength: Annotated[
        float | None, number_option("S", "eq: +1 doubles the cuts, -1 halves them.")
    ] = None,
    constrained: Annotated[
        bool, _switch("--constrained", "live-eq: narrow cuts of at most 6 dB.")
    ] = False,
    time_constant: Annotated[
        float | None, number_option("SECONDS", "live-eq: how slowly it moves (2).")
    ] = None,
    objective: Annotated[
        ObjectiveName | None, typer.Option(help="optimise: lower masking, or raise MUR.")
    ] = None,
    free_tone: Annotated[
        bool, _switch("--free-tone", "optimise: let the tone change, as the paper does.")
    ] = False,
    normalise: Annotated[
        bool, _switch("--normalise", "optimise: first set raw tracks to -24 LUFS.")
    ] = False,
    lead_vocal: Annotated[
        str | None, typer.Option(metavar="TRACK", help="optimise: normalise, and this to -18 LUFS.")
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TRACK,...", help="optimise: a subgroup; * is a wildcard."),
    ] = None,
    guess_groups: Annotated[
        bool, _switch("--guess-groups", "optimise: group tracks by their names.")
    ] = False,
    search: Annotated[
        SearchName | None, typer.Option(help="optimise: the optimiser.  [default: gradient]")
    ] = None,
    time_limit: Annotated[
        float | None, number_option("SECONDS", "optimise: stop with the best so far.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="optimise: the same seed gives the same mix.")
    ] = None,
    playback_level: Annotated[
        float, number_option("DB_SPL", "How loud the mix is played, for MUR.")
    ] = 80.0,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
) -> None:
    """Make the parts of a mix easier to tell apart, and show the moves to copy into a DAW.

    It writes mix.wav, stems/ and settings.json. An option selects the method that it belongs to.

    \b
      remix unmask stems/ -o unmasked --report unmasked.html
      remix unmask stems/ --favour bass --keep vocals --amount 0.7 -o unmasked
      remix unmask song.wav --method eq --strength -1 -o unmasked
      remix unmask stems/ --settings unmasked/settings.json -o again
    """
    options = {
        MethodName.GENTLE: _given(amount=amount, keep=keep or None, favour=favour or None),
        MethodName.EQ: _given(strength=strength),
        MethodName.LIVE_EQ: _given(constrained=constrained, time_constant_s=time_constant),
        MethodName.OPTIMISE: _given(
            objective=objective and objective.value,
            free_tone=free_tone,
            normalise=normalise,
            lead_vocal=lead_vocal,
            groups=_parse_groups(group) if group else None,
            guess_groups=guess_groups,
            search=search and search.value,
            time_limit_s=time_limit,
        ),
    }
    piped = [
        path
        for path in (output, report, save_recipe)
        if path is not None and is_standard_stream(path)
    ]
    if len(piped) + as_json > 1:
        raise UsageError(
            "only one of the mix, the report, the recipe and --json can go to standard output"
        )
    if settings is not None and (method or any(options.values())):
        print_error("--settings decides everything, so the method and its options are not used")
    chosen = None if settings is not None else _method(method, options, seed)

    from assess.unmask import unmask as run

    with progress_bar() as progress:
        result = run(
            source,
            output,
            method=chosen,
            settings=settings,
            report=report,
            report_audio=not no_audio,
            save_recipe=save_recipe,
            separator=separator,
            weights=weights,
            device=device,
            cache=not no_cache,
            playback_db_spl=playback_level,
            progress=progress,
        )
    if as_json:
        print_json(result.as_dict())
    elif not piped:
        _print(result)


def _given(**options: object) -> dict[str, Any]:
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }


def _parse_groups(texts: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text in texts:
        name, _, members = text.partition("=")
        patterns = [member.strip() for member in members.split(",") if member.strip()]
        if not (name.strip() and patterns):
            raise UsageError(f"--group is written like drums=kick,snare,tom*, not {text!r}")
        groups.setdefault(name.strip(), []).extend(patterns)
    return groups


def _method(
    name: MethodName | None, options: dict[MethodName, dict[str, Any]], seed: int | None
) -> "Method":
    """Make the method that was named, or else the one whose options were given."""
    # Only optimise has a use for a seed, but any method accepts one.
    otherwise = MethodName.GENTLE if seed is None else MethodName.OPTIMISE
    name = name or next((key for key, given in options.items() if given), otherwise)
    for other, given in options.items():
        if given and other != name:
            key = next(iter(given))
            flag = _FLAGS.get(key, key.replace("_", "-"))
            raise UsageError(f"--{flag} belongs to --method {other}, not {name}")

    from assess.unmask import AutoMix, Gentle, LiveEq, OfflineEq

    if name == MethodName.OPTIMISE:
        return AutoMix(seed=seed or 0, **options[name])
    if name == MethodName.GENTLE:
        return Gentle(**options[name])
    return OfflineEq(**options[name]) if name == MethodName.EQ else LiveEq(**options[name])


def _print(result: "Unmasked") -> None:
    from assess.unmask.move_tables import effect_tables, has_moves, master_text, move_tables

    if not has_moves(result):
        print_line("No moves: the tracks are left as they are.")
        print_line("")
    for table in (*move_tables(result), *effect_tables(result)):
        print_table(table.headings, table.rows, title=table.title, text_columns=table.text_columns)
        print_line("")
    print_line(master_text(result))
    for path in dict.fromkeys(p.parent if p.parent.name == "stems" else p for p in result.files):
        print_line(path)
