from .figures import COLOURS, figure_html, new_figure
from .page import render_page

__all__ = ["COLOURS", "figure_html", "new_figure", "render_page"]
