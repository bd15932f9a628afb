"""What listeners hear and say: anchors, degradations, listening tests and their ratings.

Names are imported when first used, so that importing the package costs nothing.
"""

from typing import TYPE_CHECKING

from remixer.lazy import lazy_names

if TYPE_CHECKING:
    from anchors.listening.build import BuiltTest, build_test
    from anchors.listening.server import serve_test
    from anchors.listening.webmushra import export_webmushra
    from anchors.ratings.analysis import RatingsResult, analyse_ratings
    from anchors.ratings.reading import Rating, read_ratings
    from anchors.ratings.report import write_ratings_report
    from anchors.stimuli.bursts import make_bursts
    from anchors.stimuli.sets import (
        degrade,
        make_anchors,
        write_anchors,
        write_bursts,
        write_degraded,
    )
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "listening.build": ["BuiltTest", "build_test"],
            "listening.server": ["serve_test"],
            "listening.webmushra": ["export_webmushra"],
            "ratings.analysis": ["RatingsResult", "analyse_ratings"],
            "ratings.reading": ["Rating", "read_ratings"],
            "ratings.report": ["write_ratings_report"],
            "stimuli.bursts": ["make_bursts"],
            "stimuli.sets": [
                "degrade",
                "make_anchors",
                "write_anchors",
                "write_bursts",
                "write_degraded",
            ],
        },
    )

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
