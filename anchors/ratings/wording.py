"""The statistics as words and table cells, for the terminal and the report alike."""

from typing import NamedTuple

from anchors.ratings.grouping import grouped, listed
from anchors.ratings.results import Comment, RatingsResult, ScaleResult
from assess.report.text import MISSING, number

SIGNIFICANT = 0.05
_GROUPS_NAMED = 3

_RULES = {"reference": "the hidden reference", "consistency": "the consistency of repeats"}


class Cells(NamedTuple):
    """A table whose first `text_columns` columns are words, and the rest figures."""

    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def offset_text(offset_db: float | None) -> str:
    if offset_db is None:
        return MISSING
    return f"{offset_db:+g} dB".replace("-", "−") if offset_db else "0 dB"


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, 3)


def rating_text(scale: ScaleResult, value: float) -> str:
    return number(value, 1 if scale.ends[1] - scale.ends[0] > 10 else 2)


def headline(scale: ScaleResult) -> str:
    rules = [_RULES[rule] for rule in scale.screening]
    rules += ["whether ratings vary"] * scale.variation_checked
    screening = f"screened by {' and '.join(rules)}" if rules else "not screened"
    return f"{scale.kept} of {len(scale.listeners)} listeners kept, {screening}"


def columns_read(result: RatingsResult) -> list[str]:
    """Which columns were used for what, and which were not."""
    used = "; ".join(f"{role} = {listed(names, 30)}" for role, names in result.columns.items())
    ignored = listed(result.ignored_columns, 30) or "none"
    return [f"Columns used: {used}", f"Columns ignored: {ignored}"] if used else []


def unfinished(result: RatingsResult) -> list[str]:
    if not result.unfinished:
        return []
    names = [f"{one.listener} ({one.done} of {one.total} {one.unit})" for one in result.unfinished]
    is_sure = result.unfinished[0].unit == "pages"
    return [f"{'Did not finish' if is_sure else 'Rated less than most'}: {listed(names, 50)}"]


def subject(comment: Comment) -> list[str]:
    """What a comment is about: the task, the song, and the sounds as the listener knew them."""
    sounds = comment.conditions
    if comment.in_order and len(sounds) > 1:
        sounds = tuple(f"{number} = {name}" for number, name in enumerate(sounds, 1))
    offset = "" if comment.offset_db is None else offset_text(comment.offset_db)
    repeat = f"repeat {comment.repeat}" * (comment.repeat > 1)
    return [
        *filter(None, [", ".join(comment.scales), comment.song, offset, repeat, ", ".join(sounds)])
    ]


def unscored(scale: ScaleResult) -> list[str]:
    """The rated sounds that the correlations leave out."""
    lines = [
        f"{len(one.sounds):,} rated sound(s) have no score of {listed(one.metrics, 3)}, and are "
        f"not correlated: {listed(list(map(str, one.sounds)), 12)}"
        for one in scale.unscored[:_GROUPS_NAMED]
    ]
    if rest := [metric for one in scale.unscored[_GROUPS_NAMED:] for metric in one.metrics]:
        lines.append(f"some lack {listed(rest, 3)} too; --json names them all")
    return lines


def caveats(scale: ScaleResult) -> list[str]:
    """What a reader must know before trusting the figures."""
    found = []
    if any(sound.confidence < 0.95 for sound in scale.sounds):
        found.append("With fewer than six listeners, an interval is their range, and is under 95%.")
    if not scale.pairs_tested:
        found.append("There are too many pairs of conditions to test, so none was.")
    # The smallest p comes when every listener agrees, and Holm multiplies it by the pairs' count.
    families = grouped(scale.comparisons, lambda pair: pair.offset_db).values()
    best = [len(pairs) * 2.0 ** (1 - max(p.listeners for p in pairs)) for pairs in families]
    if best and min(best) >= SIGNIFICANT:
        found.append("There are too few listeners for any pair to differ after Holm's correction.")
    by_condition = grouped(scale.sounds, lambda sound: sound.condition).values()
    if len({frozenset(sound.song for sound in sounds) for sounds in by_condition}) > 1:
        advice = ", so compare them by the pairs" * bool(scale.comparisons)
        found.append(f"The conditions were rated on different songs{advice}.")
    return found


def differences(scale: ScaleResult) -> list[str]:
    """A count of the pairs that differ, then for each condition those that it is rated above."""
    below: dict[tuple[float | None, str], list[str]] = {}
    for pair in scale.comparisons:
        if pair.p_holm < SIGNIFICANT:
            higher, lower = (pair.first, pair.second)[:: pair.direction]
            below.setdefault((pair.offset_db, higher), []).append(lower)
    count = f"{sum(map(len, below.values()))} of {len(scale.comparisons)}"
    lines = [f"{count} pairs differ (Wilcoxon, p < {SIGNIFICANT} after Holm's correction)"]
    for one in scale.conditions:
        if lower_ones := below.get((one.offset_db, one.condition)):
            where = "" if one.offset_db is None else f"at {offset_text(one.offset_db)}, "
            lines.append(f"  {where}{one.condition} > {', '.join(lower_ones)}")
    return lines


def conditions_table(scale: ScaleResult) -> Cells:
    rows = [
        [
            one.condition,
            offset_text(one.offset_db),
            *(str(count) for count in (one.songs, one.listeners)),
            rating_text(scale, one.median),
            _between(*(rating_text(scale, value) for value in (one.low, one.high))),
            *(rating_text(scale, value) for value in (one.mean, one.sd, one.drop)),
        ]
        for one in scale.conditions
    ]
    headings = ["Condition", "Offset", "Songs", "Listeners", "Median", "95% interval"]
    return _without_empty_columns(Cells([*headings, "Mean", "SD", "Drop"], rows))


def sounds_table(scale: ScaleResult) -> Cells:
    rows = [
        [
            one.song or MISSING,
            one.condition,
            offset_text(one.offset_db),
            str(one.listeners),
            rating_text(scale, one.median),
            _between(*(rating_text(scale, value) for value in (one.low, one.high))),
        ]
        for one in scale.sounds
    ]
    headings = ["Song", "Condition", "Offset", "Listeners", "Median", "95% interval"]
    return _without_empty_columns(Cells(headings, rows, 2))


def comparisons_table(scale: ScaleResult) -> Cells:
    rows = [
        [
            *(one.first, one.second, offset_text(one.offset_db), str(one.listeners)),
            *(rating_text(scale, one.difference), p_text(one.p), p_text(one.p_holm)),
        ]
        for one in scale.comparisons
    ]
    headings = ["First", "Second", "Offset", "Listeners", "Difference", "p", "p (Holm)"]
    return _without_empty_columns(Cells(headings, rows, 2))


def correlations_table(scale: ScaleResult, *, pooled_only: bool = False) -> Cells:
    shown = [one for one in scale.correlations if one.offset_db is None or not pooled_only]
    by_offset = any(one.offset_db is not None for one in shown)
    rows = [
        [
            one.metric,
            "all" if by_offset and one.offset_db is None else offset_text(one.offset_db),
            str(one.sounds),
            number(one.pearson, 3),
            _between(number(one.pearson_low, 2), number(one.pearson_high, 2)),
            p_text(one.pearson_p),
            number(one.spearman, 3),
            p_text(one.spearman_p),
        ]
        for one in shown
    ]
    headings = ["Measure", "Offset", "Sounds", "Pearson", "95% interval", "p", "Spearman", "p"]
    return _without_empty_columns(Cells(headings, rows))


def listeners_table(scale: ScaleResult) -> Cells:
    rows = [
        [
            one.listener,
            f"left out: {one.excluded}" if one.excluded else "kept",
            str(one.ratings),
            number(100 * one.reference_missed, 0),
            *(number(value, 2) for value in (one.icc, one.icc_low, one.concordance)),
        ]
        for one in scale.listeners
    ]
    headings = ["Listener", "Screening", "Ratings", "Reference missed (%)"]
    headings += ["ICC", "Its lower bound", "Concordance"]
    return _without_empty_columns(Cells(headings, rows, 2))


def _between(low: str, high: str) -> str:
    return MISSING if MISSING in (low, high) else f"{low} to {high}"


def _without_empty_columns(cells: Cells) -> Cells:
    kept = [i for i in range(len(cells.headings)) if any(row[i] != MISSING for row in cells.rows)]
    return Cells(
        [cells.headings[i] for i in kept],
        [[row[i] for i in kept] for row in cells.rows],
        sum(i < cells.text_columns for i in kept),
    )
