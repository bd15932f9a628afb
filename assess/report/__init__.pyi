from .figures import COLOURS, figure_html, new_figure
from .page import render_page
from .players import players_html

__all__ = ["COLOURS", "figure_html", "new_figure", "players_html", "render_page"]
