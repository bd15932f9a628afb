"""The page that every report extends, and charts to put on it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assess.report.figures import COLOURS, figure_html, new_figure
    from assess.report.page import render_page

__all__ = ["COLOURS", "figure_html", "new_figure", "render_page"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that printing through ``text`` does not wait for matplotlib."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "page" if name == "render_page" else "figures"
    return getattr(import_module(f"{__name__}.{module}"), name)
