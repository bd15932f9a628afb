"""`remix separators`: what `--separator` can name."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from cli.terminal import print_error, print_json, print_line, print_table

if TYPE_CHECKING:
    from remixer.separators import SeparatorInfo


_COLUMNS = ["separator", "ready", "stems", "licence", "what it is"]
_FIGURES = ["vocal SDR", "mean SDR", "time", "MB"]


def separators(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    clear_cache: Annotated[
        bool, typer.Option("--clear-cache", help="Remove the cached stems, and list nothing.")
    ] = False,
) -> None:
    """List the separators: stems, published score, speed, size and licence."""
    from remixer.separators import StemCache, list_separators

    cache = StemCache()
    if clear_cache:
        freed_bytes = cache.clear()
        if as_json:
            print_json({"folder": cache.folder, "freed_bytes": freed_bytes})
        else:
            print_line(f"Removed {freed_bytes / 1e6:.0f} MB of stems from {cache.folder}")
        return
    found = [info if info.stems else _asked(info) for info in list_separators()]
    if as_json:
        for info in found:
            print_json(asdict(info))
        return
    print_table(_COLUMNS + _FIGURES, map(_row, found), text_columns=len(_COLUMNS))
    held = f"{cache.size_bytes() / 1e6:.0f} MB of at most {cache.limit_bytes / 1e6:.0f} MB"
    for line in (
        "",
        "SDR is in dB, as published for MUSDB18. Time is on a CPU, with builtin as 1.",
        '--separator also takes FILE.onnx, FILE.ckpt, "cmd:PROGRAM {input} {output}" '
        "and py:MODULE:FUNCTION.",
        f"Cached stems: {held}, in {cache.folder}. --clear-cache removes them.",
    ):
        print_line(line)


def _row(info: "SeparatorInfo") -> list[str | None]:
    if not info.installed:
        ready = f"needs [{info.extra}]" if info.extra else "no"
    else:
        ready = "not downloaded" if info.downloaded is False else "yes"
    figures = (
        (info.vocal_sdr_db, "{:.1f}"),
        (info.mean_sdr_db, "{:.1f}"),
        (info.times_builtin, "{:g}x"),
        (info.size_mb, "{:.0f}"),
    )
    texts = [None if figure is None else form.format(figure) for figure, form in figures]
    return [info.name, ready, ", ".join(info.stems) or None, info.licence, info.description, *texts]


def _asked(plug_in: "SeparatorInfo") -> "SeparatorInfo":
    """Only a loaded plug-in can tell its stems and licence."""
    from remixer.separators import load_separator

    try:
        loaded = load_separator(plug_in.name)
    except Exception as error:  # Somebody else's code must not take the list down.
        print_error(f"{plug_in.name}: {str(error).removeprefix(f'{plug_in.name}: ')}")
        return replace(plug_in, installed=False)
    return replace(plug_in, stems=tuple(loaded.stems), licence=loaded.licence)
