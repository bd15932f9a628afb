"""Options that take a number as people write it."""

import re
from typing import Any

import typer


def number_option(unit: str, text: str) -> Any:
    """An option that takes `-1`, `−1 dBTP`, `0,5dB`, `40%` or `30s`."""
    return typer.Option(metavar=unit, parser=_number, help=text)


def _number(text: str) -> float:
    plain = re.sub(r"(dbtp|db ?spl|dbfs|db|lufs|%|s)$", "", str(text).strip().lower())
    if not re.fullmatch(r"[-−+]?(\d+[.,]?\d*|[.,]\d+)\s*", plain):
        raise typer.BadParameter(f"{text!r} is not a number")
    return float(plain.replace("−", "-").replace(",", "."))
