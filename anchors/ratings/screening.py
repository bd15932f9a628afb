"""Decide whose ratings to keep."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from anchors.conditions import MID_ANCHOR, UNCHANGED
from anchors.ratings.grouping import grouped, page_of, sound_of
from anchors.ratings.reading import Rating
from anchors.ratings.reliability import concordance, intraclass_correlation
from assess.statistics import Interval

Rule = Literal["reference", "consistency"]

# ITU-R BS.1534-3, post-screening of assessors.
_TOP_OF_SCALE = 0.9
_MAX_SHARE_OF_PAGES = 0.15
_MAX_SHARE_OF_LISTENERS = 0.25
# Parker and Fenton, section 3.3.
MIN_ICC = 0.75
_NO_ICC = Interval(math.nan, math.nan, math.nan, 0.0)
# Shares of the scale between a page's highest rating and its lowest.
_UNTOUCHED = 0.02
_CLEARLY_HEARD = 0.1
_FEWEST_EQUAL = 4  # Fewer sounds may well be rated alike.


@dataclass(frozen=True)
class Screened:
    """How one listener did on one scale. A figure that their ratings cannot give is NaN.

    Attributes:
        reference_missed: The share of pages with the hidden reference under 90% of the scale.
        icc: ICC(A,k) between their repeats, with its 95% interval.
        concordance: Lin's, between their first two repeats, without reference and anchors.
        excluded: Why their ratings were left out; None if they were kept.
    """

    listener: str
    ratings: int
    reference_missed: float
    icc: float
    icc_low: float
    icc_high: float
    concordance: float
    excluded: str | None


def screen_listeners(
    ratings: list[Rating],
    rules: Collection[Rule],
    *,
    ends: tuple[float, float],
    reference: str | None,
    controls: Collection[str],
    unvarying: Mapping[str, str],
) -> list[Screened]:
    """Judge every listener of one scale. A rule passes those to whom it cannot be applied.

    Those who stopped short of the repeats that others were judged by are left out, and so are
    those in `unvarying`, for the reason that it gives.
    """
    top = round(ends[0] + _TOP_OF_SCALE * (ends[1] - ends[0]), 9)
    mid_anchors = grouped((one for one in ratings if one.condition == MID_ANCHOR), sound_of)
    # Where many listeners rate the mid anchor highly, it is the anchor that has failed.
    telling = {
        sound
        for sound, given in mid_anchors.items()
        if fmean(one.value > top for one in given) <= _MAX_SHARE_OF_LISTENERS
    }
    by_listener = grouped(ratings, lambda rating: rating.listener)
    repeats = {listener: _repeated(own) for listener, own in by_listener.items()}
    judged = [len(repeated) > 1 for repeated in repeats.values()]
    # In another tool's table, a few repeats may be an accident.
    all_repeat = any(judged) if ratings[0].page else fmean(judged) >= 0.5
    screened = []
    for listener, own in sorted(by_listener.items()):
        missed = _share([one.value < top for one in own if one.condition == reference])
        fooled = _share([one.value > top for one in own if telling and sound_of(one) in telling])
        icc, agreement = _NO_ICC, math.nan
        if repeated := repeats[listener]:
            icc = intraclass_correlation(repeated)
            systems = _repeated([one for one in own if one.condition not in controls])
            agreement = concordance([row[0] for row in systems], [row[1] for row in systems])
        excluded = None
        if listener in unvarying:
            excluded = unvarying[listener]
        elif "reference" in rules and missed > _MAX_SHARE_OF_PAGES:
            excluded = f"rated the hidden reference under {top:g} on {missed:.0%} of pages"
        elif "reference" in rules and fooled > _MAX_SHARE_OF_PAGES:
            excluded = f"rated the 7 kHz anchor over {top:g} on {fooled:.0%} of pages"
        elif "consistency" in rules and len(repeated) < 2 and all_repeat:
            excluded = "repeated too few sounds for their consistency to be judged"
        elif "consistency" in rules and len(repeated) > 1 and not icc.low >= MIN_ICC:
            excluded = (
                "gave every repeated sound the same rating"
                if math.isnan(icc.value)
                else f"repeats disagree: the ICC's lower bound is under {MIN_ICC}"
            )
        screened.append(Screened(listener, len(own), missed, *icc[:3], agreement, excluded))
    return screened


def find_unvarying(
    ratings: list[Rating],
    *,
    ends: tuple[float, float],
    reference: str | None,
    controls: Collection[str],
) -> dict[str, str]:
    """The listeners who clicked through, each with what shows it.

    webMUSHRA's sliders start at 100, so such a listener never misses the hidden reference.
    """
    by_listener = grouped(ratings, lambda rating: rating.listener)
    constant = {name: own for name, own in by_listener.items() if not _spread(own, ends)}
    found = {
        name: f"gave every sound the same rating, {own[0].value:g}"
        for name, own in constant.items()
        if len(set(map(sound_of, own))) >= _FEWEST_EQUAL
        and any(one.condition != reference for one in own)
        # Something must show that the sounds differ: another listener, or a reference among them.
        and (len(constant) < len(by_listener) or _compares(own, reference))
    }
    others = (rating for rating in ratings if rating.listener not in found)
    pages = [page for page in grouped(others, page_of).values() if _compares(page, reference)]
    subtle = (MID_ANCHOR, UNCHANGED)  # These may sound like the reference.
    anchors = {name for name in controls if name != reference and name.casefold() not in subtle}
    untouched: dict[str, list[bool]] = {}
    for alike in grouped(pages, lambda page: (page[0].song, page[0].offset_db)).values():
        spreads = [_spread(page, ends) for page in alike]
        unheard = sum(spread <= _CLEARLY_HEARD for spread in spreads)
        # To hear no difference is an answer, unless nearly all the others hear one.
        others_hear = len(alike) > 1 and unheard - 1 <= _MAX_SHARE_OF_LISTENERS * (len(alike) - 1)
        for page, spread in zip(alike, spreads, strict=True):
            is_plain = others_hear or any(one.condition in anchors for one in page)
            untouched.setdefault(page[0].listener, []).append(is_plain and spread <= _UNTOUCHED)
    for listener, flags in untouched.items():
        if (share := fmean(flags)) > _MAX_SHARE_OF_PAGES:
            found[listener] = f"rated every sound like the hidden reference on {share:.0%} of pages"
    return found


def _compares(ratings: list[Rating], reference: str | None) -> bool:
    """Whether the hidden reference stands beside more than the mid anchor, which has its rule."""
    conditions = {one.condition for one in ratings} - {MID_ANCHOR}
    return reference in conditions and len(conditions) > 1


def _spread(page: list[Rating], ends: tuple[float, float]) -> float:
    values = [one.value for one in page]
    return round((max(values) - min(values)) / (ends[1] - ends[0]), 9)


def _share(flags: list[bool]) -> float:
    return fmean(flags) if flags else math.nan


def _repeated(ratings: list[Rating]) -> list[list[float]]:
    """One listener's ratings of the sounds that they repeated, shaped (sounds, repeats).

    A listener who stopped within a round is judged on the rounds that all those sounds had.
    """
    rows = [
        [rating.value for rating in sorted(given, key=lambda rating: rating.repeat)]
        for given in grouped(ratings, sound_of).values()
        if len(given) > 1
    ]
    rounds = min(map(len, rows), default=0)
    return [row[:rounds] for row in rows]
