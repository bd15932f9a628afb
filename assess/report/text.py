"""Numbers, times and tables as reports and the terminal show them."""

import math
from typing import NamedTuple

MISSING = "–"
_MINUS = "−"


class Table(NamedTuple):
    """Headings and rows; the first ``text_columns`` are words, the rest figures."""

    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def number(value: float | None, digits: int = 1, *, signed: bool = False) -> str:
    """Round a figure for reading; what is undefined becomes a dash.

    Example:
        >>> number(1.26, signed=True), number(-0.01), number(None) == MISSING
        ('+1.3', '0.0', True)
    """
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = round(value, digits)
    sign = _MINUS if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):.{digits}f}"


def clock(time_s: float) -> str:
    """Write a time as a player shows it.

    Example:
        >>> clock(59.7), clock(3725)
        ('1:00', '1:02:05')
    """
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def hertz(frequency_hz: float) -> str:
    """Write a frequency to two significant figures.

    Example:
        >>> hertz(172), hertz(998), hertz(2430)
        ('170 Hz', '1 kHz', '2.4 kHz')
    """
    rounded = float(f"{frequency_hz:.2g}")
    return f"{rounded:g} Hz" if rounded < 1000 else f"{rounded / 1000:g} kHz"


def hertz_range(low_hz: float, high_hz: float, *, between: str = " to ") -> str:
    """Write a band of frequencies, with its unit once where that will do.

    Example:
        >>> hertz_range(200, 400), hertz_range(800, 1600), hertz_range(99.8, 100)
        ('200 to 400 Hz', '800 Hz to 1.6 kHz', '100 Hz')
    """
    low, high = hertz(low_hz), hertz(high_hz)
    value, unit = low.split()
    return low if low == high else f"{value if high.endswith(f' {unit}') else low}{between}{high}"
