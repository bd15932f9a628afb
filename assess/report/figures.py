"""Charts in one style, embedded in the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from remixer.io.text import with_foreign_bytes_read

# Okabe and Ito's palette, which colour-blind readers can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555f6d")

_WIDE_IN = 9.0
_NARROW_IN = 3.9
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#c5cbd3",
    "axes.grid": True,
    "axes.labelcolor": "#555f6d",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e9ecf0",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "svg.fonttype": "none",  # The browser draws the text, so names in any script show.
    "svg.hashsalt": "remix",  # The same results give the same page.
    "text.color": "#1b2330",
    "text.parse_math": False,  # A dollar sign in a track's name is a dollar sign.
    "text.usetex": False,
    "xtick.color": "#555f6d",
    "ytick.color": "#555f6d",
}
# What the greys and the darkest colours become on a dark page. Shades that carry a value stay.
_IN_THE_DARK = {
    "#ffffff": "#1d232c",
    "#e9ecf0": "#2c3440",
    "#dde1e7": "#3a4452",
    "#c5cbd3": "#4a5565",
    "#555f6d": "#a0abba",
    "#1b2330": "#e6eaf0",
    "#0072b2": "#4c9fe0",
    "#6b4c9a": "#b79bf7",
}
_DARK_STYLE = "<style>@media (prefers-color-scheme: dark) {{ {} }}</style>".format(
    " ".join(
        f'[style*="{paint}: {light}"] {{ {paint}: {dark} !important }}'
        for light, dark in _IN_THE_DARK.items()
        for paint in ("fill", "stroke")
    )
)


@contextmanager
def new_figure(*, height_in: float = 2.8) -> Iterator[Figure]:
    """Open a figure in the reports' style; draw on it inside the ``with`` block."""
    with mpl.rc_context(_STYLE):
        yield Figure(figsize=(_WIDE_IN, height_in), layout="constrained")


def figure_html(figure: Figure, *, alt: str = "", fit_phone: bool = True) -> Markup:
    """Turn a figure into HTML that needs no other file.

    Args:
        figure: The chart.
        alt: What it shows, for those who cannot see it.
        fit_phone: Lay it out a second time for narrow screens, so that its text stays
            legible. Without, as suits panels side by side, it scrolls sideways there.
    """
    _make_drawable(figure)
    wide = _svg_address(figure)
    if not fit_phone:
        return Markup(
            '<div class="scroll"><img class="chart wide" alt="{}" src="{}"></div>'
        ).format(alt, wide)
    width_in = figure.get_figwidth()
    figure.set_figwidth(_NARROW_IN)
    narrow = _svg_address(figure)
    figure.set_figwidth(width_in)
    return Markup(
        '<picture><source media="screen and (max-width: 600px)" srcset="{}">'
        '<img class="chart" alt="{}" src="{}"></picture>'
    ).format(narrow, alt, wide)


def _make_drawable(figure: Figure) -> None:
    """Matplotlib cannot measure a file name that is not UTF-8."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        labels = [label.get_text() for label in axis.get_majorticklabels()]
        if (readable := list(map(with_foreign_bytes_read, labels))) != labels:
            axis.set_ticks(axis.get_majorticklocs(), readable)
    for text in figure.findobj(Text):
        text.set_text(with_foreign_bytes_read(text.get_text()))


def _svg_address(figure: Figure) -> str:
    drawing = io.StringIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # Matplotlib's font only measures the text, so a glyph that it lacks is not lost.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    # Control characters in a name would make the drawing invalid XML.
    text = drawing.getvalue().translate({c: " " for c in range(32) if c != ord("\n")})
    text = text.replace("</svg>", f"{_DARK_STYLE}</svg>")
    return "data:image/svg+xml;base64," + base64.b64encode(text.encode("utf-8", "replace")).decode()
