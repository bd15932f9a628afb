"""What a ranking shows, in words, and no more than that."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assess.bench.comparisons import SIGNIFICANT, Comparison
from assess.bench.metrics import MATCHED
from assess.bench.ranking import Standing, are_comparable
from assess.bench.settings import Settings
from assess.bench.systems import DO_NOTHING, IDEAL_MASK
from assess.bench.tables import counted, figure, lead_figure, offset_label, p_figure, title_of

_LEAST_DELIVERED = 0.1  # Of the offset. With less, a separator does nothing for a remix.
_MOST_NAMED = 5


class Verdict(NamedTuple):
    """One sentence, the sentences that it rests on, and the best separator if there is one."""

    headline: str
    grounds: Sequence[str] = ()
    best: str | None = None

    def __str__(self) -> str:
        return " ".join([self.headline, *self.grounds])


def judge(
    standings: Sequence[Standing], comparisons: Sequence[Comparison], settings: Settings
) -> Verdict:
    """A separator is the best only if it beats each of the others in a corrected test."""
    ranked = [standing for standing in standings if not standing.is_yardstick]
    if not ranked:
        return Verdict("No separator could be scored.")
    if not are_comparable(standings):
        return Verdict("No song has scores for every separator, so they are not ranked.")
    leader, metric, offset = ranked[0], settings.ranking_metric, settings.strongest_db
    by = title_of(metric, offset, capital=False)
    own = [pair for pair in comparisons if pair.first == leader.name]
    undecided = [pair for pair in own if pair.winner != leader.name]
    songs = counted(len(leader.outcomes), "song")
    too_few = f"{songs.capitalize()} {'does' if len(leader.outcomes) == 1 else 'do'} not settle"
    best = None
    if _does_nothing(leader, offset):
        place = f"comes first by {by}, but " * (len(ranked) > 1)
        headline = f"{leader.name} {place}hardly raises or lowers the {settings.target} as asked."
    elif not own or not math.isfinite(leader.median(metric.name, metric.at(offset)).value):
        headline = f"No separator has a median {by}, so that shows none to be the best."
    elif len(ranked) == 1:
        headline = {
            leader.name: f"{leader.name} is better than doing nothing, by {by}.",
            DO_NOTHING: f"{leader.name} is worse than doing nothing, by {by}.",
            None: f"{too_few} whether {leader.name} is better than doing nothing, by {by}.",
        }[own[0].winner]
    elif undecided or len(own) < len(ranked) - 1:
        headline = f"{too_few} which separator is the best by {by}."
    else:
        headline, best = f"{leader.name} is the best of these by {by}, on {songs}.", leader.name

    grounds = [_medians(leader, standings, settings)]
    if len(own) > 1 and undecided:
        grounds.append(f"It is not shown to beat {_listed([pair.second for pair in undecided])}.")
    grounds += [_gap(pair, settings) for pair in (undecided or own)[:1]]
    if comparisons and len(leader.outcomes) < (needed := _songs_needed(len(comparisons))):
        pairs = counted(len(comparisons), "pair")
        grounds.append(f"A test of {pairs} takes at least {needed} songs to show any difference.")
    order = [standing.name for standing in standings]
    if len(ranked) > 1 and DO_NOTHING in order[: order.index(leader.name)]:
        grounds.append("Doing nothing scores as well or better.")
    return Verdict(headline, [*grounds, *_cautions(ranked, settings)], best)


def _does_nothing(standing: Standing, offset_db: float) -> bool:
    delivered_db = standing.median("delivered_db", offset_db).value
    return bool(offset_db) and not delivered_db / offset_db >= _LEAST_DELIVERED


def _songs_needed(pairs: int) -> int:
    """Winning all of n songs has a p of 2 / 2ⁿ, and Holm multiplies the least p by the pairs."""
    return math.floor(math.log2(2 * pairs / SIGNIFICANT)) + 1


def _medians(leader: Standing, standings: Sequence[Standing], settings: Settings) -> str:
    metric, offset = settings.ranking_metric, settings.strongest_db

    def median(standing: Standing) -> str:
        value = standing.median(metric.name, metric.at(offset)).value
        return figure(metric.name, value) + " dB" * (metric.is_in_db and abs(value) < 100)

    text = f"The median of {leader.name} is {median(leader)}"
    text += "".join(f" (the ideal mask's: {median(s)})" for s in standings if s.name == IDEAL_MASK)
    delivered = figure("delivered_db", leader.median("delivered_db", offset).value, signed=True)
    return text + f", and it delivers {delivered} of {offset_label(offset)} dB" * bool(offset) + "."


def _gap(pair: Comparison, settings: Settings) -> str:
    """Told from the side of whichever is ahead, which need not have the better median."""
    metric, (value, low, high, confidence) = settings.ranking_metric, pair.lead
    ahead, behind, wins, losses = pair.first, pair.second, pair.wins, pair.losses
    if not wins + losses:
        return f"{ahead} and {behind} score the same."
    if value < 0 or (not value > 0 and wins < losses):
        ahead, behind, wins, value, low, high = behind, ahead, losses, -value, -high, -low
    size = lead_figure(metric, value).lstrip("+") + " dB" * metric.is_in_db
    size = f", by {size}" if math.isfinite(value) and value else ""
    if pair.songs == 1:
        return f"On this song {ahead} is ahead of {behind}{size}."
    bounds = f"{confidence:.0%} interval {lead_figure(metric, low)} to {lead_figure(metric, high)}"
    has_bounds = size and math.isfinite(low) and math.isfinite(high)
    return (
        f"{ahead} is ahead of {behind} on {wins} of {pair.songs} songs"
        f"{size.replace('by', 'and overall by')} "
        f"({f'{bounds}; ' if has_bounds else ''}corrected p {p_figure(pair.p_holm, '= ')})."
    )


def _cautions(ranked: Sequence[Standing], settings: Settings) -> Iterator[str]:
    leader, metric, offset = ranked[0], settings.ranking_metric, settings.strongest_db
    reached = leader.values("reachable", offset).values()
    if missed := sum(not is_reached for is_reached in reached):
        yield (
            f"No gain makes {leader.name} deliver {offset_label(offset)} dB on "
            + (f"{missed} of {len(reached)} songs" if len(reached) > 1 else "this song")
            + (", which counts as worse than any score." if metric.name == MATCHED else ".")
        )
    late = [standing.name for standing in ranked if any(standing.values("lag_samples").values())]
    if late and not settings.align:
        yield f"Estimates of {_listed(late, 'and')} are late or early; --align corrects that."
    if metric.blind:
        yield f"{title_of(metric._replace(by_offset=False), offset)} {metric.blind}."


def _listed(names: list[str], word: str = "or") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
