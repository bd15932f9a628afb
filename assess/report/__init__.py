"""The page that every report extends, and charts to put on it."""

from assess.report.figures import COLOURS, figure_html, new_figure
from assess.report.page import render_page

__all__ = ["COLOURS", "figure_html", "new_figure", "render_page"]
