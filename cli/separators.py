"""`remix separators`: what `--separator` can name."""

from dataclasses import asdict
from typing import Annotated

import typer

from cli.console import print_json, print_line, print_table


def separators(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """List the separators, with their stems and the licence of their weights."""
    from remixer.separators import list_separators

    found = list_separators()
    if as_json:
        for info in found:
            print_json(asdict(info))
        return
    rows = [
        [
            info.name,
            "yes" if info.installed else f"needs [{info.extra}]",
            ", ".join(info.stems) or None,
            info.licence,
            info.description,
        ]
        for info in found
    ]
    print_table(["separator", "installed", "stems", "licence", "what it is"], rows, text_columns=5)
    print_line("")
    print_line("--separator also takes FILE.onnx, and 'cmd:PROGRAM {input} {output}'.")
