"""`remix separators`: what `--separator` can name."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from cli.terminal import print_error, print_json, print_line, print_table

if TYPE_CHECKING:
    from remixer.separators import SeparatorInfo


def separators(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """List the separators, with their stems and the licence of their weights."""
    from remixer.separators import list_separators

    found = [info if info.stems else _asked(info) for info in list_separators()]
    if as_json:
        for info in found:
            print_json(asdict(info))
        return
    rows = [
        [
            info.name,
            "yes" if info.installed else f"needs [{info.extra}]" if info.extra else "no",
            ", ".join(info.stems) or None,
            info.licence,
            info.description,
        ]
        for info in found
    ]
    print_table(["separator", "installed", "stems", "licence", "what it is"], rows, text_columns=5)
    print_line("")
    print_line("--separator also takes FILE.onnx, and 'cmd:PROGRAM {input} {output}'.")


def _asked(plug_in: "SeparatorInfo") -> "SeparatorInfo":
    """Only a loaded plug-in can tell its stems and licence."""
    from remixer.separators import load_separator

    try:
        loaded = load_separator(plug_in.name)
    except Exception as error:  # Somebody else's code must not take the list down.
        print_error(f"{plug_in.name}: {str(error).removeprefix(f'{plug_in.name}: ')}")
        return replace(plug_in, installed=False)
    return replace(plug_in, stems=tuple(loaded.stems), licence=loaded.licence)
