"""Warn when one of the papers' methods, which set few limits, does what an engineer would not."""

import logging

from assess.unmask.gentle.limits import MOST_MUR_LOSS, WIDEST_SPAN_DB, span_db
from assess.unmask.move_tables import curves_db, strips_by_label
from assess.unmask.results import Unmasked

logger = logging.getLogger(__name__)

_MOST_REDUCTION_DB = 4.0


def warn_of_drastic_moves(result: Unmasked) -> None:
    """Name the worst case of each kind in one note: wide EQ, deep compression, lost audibility."""
    spans_db, reductions_db = {}, {}
    for (label, _, channel), curves in zip(strips_by_label(result), curves_db(result), strict=True):
        spans_db[label] = max(float(span_db(curve)) for curve in curves)
        reductions_db[label] = channel.deepest_reduction_db
    losses_percent = {
        name: 100 * (1 - (result.after.tracks[name].mur_percent or 0) / old.mur_percent)
        for name, old in result.before.tracks.items()
        if old.mur_percent
    }
    kinds = (
        (spans_db, WIDEST_SPAN_DB, "the EQ of {} spans {:.1f} dB"),
        (reductions_db, _MOST_REDUCTION_DB, "{} is compressed by up to {:.1f} dB"),
        (losses_percent, 100 * MOST_MUR_LOSS, "{} loses {:.0f}% of its MUR"),
    )
    found = []
    for values, limit, wording in kinds:
        if over := {name: value for name, value in values.items() if round(value, 1) > limit}:
            worst = max(over, key=over.__getitem__)
            more = f" ({len(over) - 1} more over {limit:g})" if len(over) > 1 else ""
            found.append(wording.format(worst, over[worst]) + more)
    if found:
        logger.warning("drastic moves: %s; --method gentle makes none", "; ".join(found))
