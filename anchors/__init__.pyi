from .listening.build import BuiltTest, build_test
from .listening.server import serve_test
from .listening.webmushra import export_webmushra
from .ratings.analysis import analyse_ratings
from .ratings.reading import Rating, read_ratings
from .ratings.report import write_ratings_report
from .ratings.results import RatingsResult
from .stimuli.bursts import make_bursts
from .stimuli.sets import degrade, make_anchors, write_anchors, write_bursts, write_degraded

__all__ = [
    "BuiltTest",
    "Rating",
    "RatingsResult",
    "analyse_ratings",
    "build_test",
    "degrade",
    "export_webmushra",
    "make_anchors",
    "make_bursts",
    "read_ratings",
    "serve_test",
    "write_anchors",
    "write_bursts",
    "write_degraded",
    "write_ratings_report",
]
