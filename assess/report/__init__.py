"""The page that every report extends, and charts to put on it."""

from typing import TYPE_CHECKING

from remixer.lazy import lazy_names

if TYPE_CHECKING:
    from assess.report.figures import COLOURS, figure_html, new_figure
    from assess.report.page import render_page
else:  # Printing through `text` must not wait for matplotlib.
    __getattr__, __dir__ = lazy_names(
        __name__, {"figures": ["COLOURS", "figure_html", "new_figure"], "page": ["render_page"]}
    )

__all__ = ["COLOURS", "figure_html", "new_figure", "render_page"]
