"""From ratings to their statistics."""

import logging
import math
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

from anchors.conditions import ANCHORS, ORIGINAL, find_reference
from anchors.ratings.columns import Columns
from anchors.ratings.comparisons import MAX_PAIRS, compare_conditions
from anchors.ratings.correlations import correlate
from anchors.ratings.grouping import grouped, listed, listener_means, stretched
from anchors.ratings.objective import Rated, Score, read_scores
from anchors.ratings.reading import Rating, read_ratings_and_columns
from anchors.ratings.reliability import krippendorff_alpha
from anchors.ratings.results import RatingsResult, ScaleResult
from anchors.ratings.screening import Rule, find_unvarying, screen_listeners
from anchors.ratings.sittings import comments_in, unfinished_in
from anchors.ratings.summaries import (
    summarise_conditions,
    summarise_sounds,
)
from remixer.core.errors import InputError, UsageError
from remixer.core.input_limits import MAX_CONDITIONS, MAX_MEASURES, MAX_OFFSETS, MAX_SCALES
from remixer.io.atomic import StrPath

logger = logging.getLogger(__name__)

Screening = Literal["auto", "reference", "consistency", "both", "none"]

_RULES: dict[str, list[Rule]] = {
    "reference": ["reference"],
    "consistency": ["consistency"],
    "both": ["reference", "consistency"],
    "none": [],
}


def analyse_ratings(
    ratings: StrPath | Iterable[Rating],
    *,
    columns: Mapping[str, str] | None = None,
    objective: Iterable[StrPath] = (),
    metrics: Collection[str] = (),
    screen: Screening = "auto",
    reference: str | None = None,
    anchors: Collection[str] = (),
    ends: tuple[float, float] | None = None,
    stretch: bool = False,
) -> RatingsResult:
    """Screen the listeners, and compute medians, pairwise tests and correlations for each scale.

    Args:
        ratings: A table as `read_ratings` takes it, or the ratings themselves.
        columns: The table's headings by role, where they are not the usual ones.
        objective: Files of scores, or folders of `remix eval`, to correlate with the medians.
        metrics: Use only these of their measures.
        screen: `auto` screens by the hidden reference where there is one, and otherwise by the
            consistency of repeats. All but `none` leave out those whose ratings do not vary.
        reference: The hidden reference's name, if it is not `reference`, `ref` or `orig`.
        anchors: Further conditions that are anchors, and so not among the systems.
        ends: The scale's lowest and highest rating, where the table does not say.
        stretch: Stretch each listener's page over the whole scale.

    Raises:
        InputError: A file cannot be understood, or no score belongs to a rated sound.
        UsageError: An option does not fit the ratings.
    """
    if screen != "auto" and screen not in _RULES:
        raise UsageError(f"{screen!r} is not a screening: use auto, {', '.join(_RULES)}")
    if isinstance(ratings, str | os.PathLike):
        name, (rows, read) = os.fspath(ratings), read_ratings_and_columns(ratings, columns or {})
    else:
        name, rows, read = "ratings", list(ratings), Columns({}, [])
    by_scale = sorted(grouped(rows, lambda rating: rating.scale).items())
    conditions = {rating.condition.casefold() for rating in rows}
    _refuse_over(MAX_CONDITIONS, "conditions", conditions, name)
    _refuse_over(MAX_SCALES, "scales", by_scale, name)
    _refuse_over(MAX_OFFSETS, "offsets", {rating.offset_db for rating in rows} - {None}, name)
    for named in [*anchors, *([reference] if reference else [])]:
        if named.casefold() not in conditions:
            raise UsageError(f"{name}: no condition is named {named!r}")
    score_files = [objective] if isinstance(objective, str | os.PathLike) else list(objective)
    rated = Rated(conditions, {rating.song.casefold() for rating in rows})
    scores = _only([score for path in score_files for score in read_scores(path, rated)], metrics)
    if scores:
        _refuse_over(MAX_MEASURES, "measures", {score.metric for score in scores}, score_files[0])
    options = _Options(screen, reference, anchors, stretch, MAX_PAIRS // max(len(by_scale), 1))
    scales = [_analyse_scale(own, scores, _ends(name, own, ends), options) for _, own in by_scale]
    if scores and any(s.kept for s in scales) and not any(s.correlations for s in scales):
        lacking = [str(sound) for s in scales for one in s.unscored[:1] for sound in one.sounds]
        example = f" (none for {listed(list(dict.fromkeys(lacking)), 3)})" if lacking else ""
        raise InputError(
            score_files[0],
            f"fewer than three of the sounds in {name} have a score{example}: "
            "conditions, songs and scales must have the same names in both",
        )
    unfinished = unfinished_in(rows, Path(name) if read.used else None)
    comments = comments_in(rows)
    return RatingsResult(name, stretch, scales, comments, read.used, read.ignored, unfinished)


def _refuse_over(limit: int, what: str, found: Collection[object], path: StrPath) -> None:
    if len(found) > limit:
        raise InputError(path, f"has {len(found):,} {what}, above the limit of {limit:,}")


def _only(scores: list[Score], metrics: Collection[str]) -> list[Score]:
    wanted = {metric.casefold() for metric in metrics}
    if unknown := wanted - {score.metric.casefold() for score in scores}:
        raise UsageError(f"the objective scores have no measure named {min(unknown)!r}")
    return [score for score in scores if not wanted or score.metric.casefold() in wanted]


class _Options(NamedTuple):
    screen: Screening
    reference: str | None
    anchors: Collection[str]
    stretch: bool
    most_pairs: int


def _analyse_scale(
    ratings: list[Rating], scores: list[Score], ends: tuple[float, float], options: _Options
) -> ScaleResult:
    screen, reference, anchors, stretch, most_pairs = options
    scale = ratings[0].scale
    conditions = sorted({rating.condition for rating in ratings})
    if reference or ratings[0].is_hidden_reference is None:
        usual = None if reference else find_reference(conditions)
        reference = usual or find_reference(conditions, reference or ORIGINAL)
    else:
        reference = next((one.condition for one in ratings if one.is_hidden_reference), None)
    anchor_names = {name.casefold() for name in (*ANCHORS, *anchors)}
    controls = [name for name in conditions if name == reference or name.casefold() in anchor_names]

    rules = _rules(scale, screen, reference is not None, any(r.repeat > 1 for r in ratings))
    unvarying = {}
    if screen != "none":  # Before stretching, which would make a verdict of a nudged slider.
        unvarying = find_unvarying(ratings, ends=ends, reference=reference, controls=controls)
    ratings = stretched(ratings, ends) if stretch else ratings
    listeners = screen_listeners(
        ratings, rules, ends=ends, reference=reference, controls=controls, unvarying=unvarying
    )
    kept = {one.listener: one.concordance for one in listeners if one.excluded is None}
    if not kept:
        logger.warning("%r: screening left no listener; --screen none keeps them all", scale)
    ratings = [rating for rating in ratings if rating.listener in kept]
    means = listener_means(ratings)
    sounds = summarise_sounds(means)
    systems = [sound for sound in sounds if sound.condition not in controls]
    comparisons = compare_conditions(means, most_pairs)
    return ScaleResult(
        scale,
        ends,
        reference,
        controls,
        rules,
        listeners,
        krippendorff_alpha(
            list(m.values()) for s, m in means.items() if s.condition not in controls
        ),
        median([value for value in kept.values() if not math.isnan(value)] or [math.nan]),
        summarise_conditions(means),
        sounds,
        comparisons or [],
        *correlate(scale, systems, scores),
        pairs_tested=comparisons is not None,
        variation_checked=screen != "none",
    )


def _rules(scale: str, screen: Screening, has_reference: bool, has_repeats: bool) -> list[Rule]:
    possible: dict[Rule, bool] = {"reference": has_reference, "consistency": has_repeats}
    if screen == "auto":
        return [rule for rule, can in possible.items() if can][:1]
    for rule in _RULES[screen]:
        if not possible[rule]:
            lack = "hidden reference" if rule == "reference" else "repeats"
            logger.warning("%r has no %s to screen by", scale, lack)
    return [rule for rule in _RULES[screen] if possible[rule]]


def _ends(
    name: str, ratings: list[Rating], given: tuple[float, float] | None
) -> tuple[float, float]:
    """The ends of a scale: as given, as the table says, or as its ratings suggest."""
    low, high = min(r.value for r in ratings), max(r.value for r in ratings)
    if given is not None:
        if not given[0] <= low <= high <= given[1] or given[0] == given[1]:
            raise UsageError(f"{name}: its ratings, {low:g} to {high:g}, do not fit those ends")
        return given
    if ratings[0].ends is not None:
        return ratings[0].ends
    if low >= 0 and (high <= 1 or 10 < high <= 100):
        return 0.0, 1.0 if high <= 1 else 100.0
    high = high if high > low else low + 1
    message = "%s: %r was taken to run from %g to %g; --ends says otherwise"
    logger.warning(message, name, ratings[0].scale, low, high)
    return low, high
