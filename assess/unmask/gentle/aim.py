"""What `gentle` minimises: less audibility costs, and so does coming near a limit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.unmask.gentle import limits
from assess.unmask.gentle.model import Outcome
from remixer.dsp.equaliser import Doubles

# What a rise of 1% in these tracks' MUR is worth, beside 1% in the mean of all.
_LEAD_SHARE, _FAVOURED_SHARE = 0.2, 1.5

# The model errs a little, so it is held this far inside the limits that the true meters check.
_LEAST_MUR_RATIO = 0.96
_BURIED_MARGIN, _BURIED_PERCENT = 0.06, 5.0  # It errs most on a track that is hardly heard.
_PROTECTED_RISE = 0.02
_TONE_DB = 0.65 * limits.TONE_LIMIT_DB
_MAKE_UP_DB = 0.7 * limits.MOST_MAKE_UP_DB
_DRIFT_LU = 0.5 * limits.MIX_DRIFT_LU

# Steep prices stall the optimiser, so these start low and `firmness` raises them.
_COST_PER_RATIO2 = 2.0
_COST_PER_DB2 = 0.05


@dataclass(frozen=True, eq=False)
class Aim:
    """A cost in which −0.01 is a rise of 1% in the MUR of one ordinary track.

    Attributes:
        mur_percent: Each track's true MUR before; 0 for one that cannot be heard.
        worth: What doubling each track's MUR would be worth.
        protected: The tracks that may lose none.
        firmness: A factor on the price of coming near a limit.
    """

    mur_percent: Doubles
    worth: Doubles
    protected: NDArray[np.bool_]
    firmness: float = 1.0

    @classmethod
    def of(
        cls, mur_percent: Doubles, *, lead_vocal: NDArray[np.bool_], favoured: NDArray[np.bool_]
    ) -> "Aim":
        """Weigh the tracks as their mean MUR does, and add to the lead vocal and the favoured."""
        count, heard_percent = np.isfinite(mur_percent).sum(), np.nan_to_num(mur_percent)
        shares = heard_percent / max(heard_percent.sum(), 1e-30) + _LEAD_SHARE * lead_vocal
        shares += _FAVOURED_SHARE * favoured / max(favoured.sum(), 1)
        return cls(heard_percent, count * shares * (heard_percent > 0), lead_vocal | favoured)

    def benefit(self, mur_ratio: Doubles) -> Doubles:
        """Give what each track's change of MUR is worth."""
        return self.worth * (mur_ratio - 1)

    def cost(self, outcome: Outcome) -> tuple[float, Outcome]:
        """Give the cost of an outcome, and its slope with respect to each figure."""
        unheard = 1 - self.mur_percent / 100  # A track that is all heard has nothing to gain.
        least = np.where(self.protected, 1 + _PROTECTED_RISE * unheard, _LEAST_MUR_RATIO)
        least += _BURIED_MARGIN * np.exp(-self.mur_percent / _BURIED_PERCENT)
        excess = Outcome(
            np.minimum(outcome.mur_ratio - least, 0) * (self.mur_percent > 0),
            _beyond(outcome.tone_db, _TONE_DB),
            _beyond(outcome.make_up_db, _MAKE_UP_DB),
            _beyond(outcome.drift_lu, _DRIFT_LU),
        )
        scale = self.firmness * self.worth.sum()
        prices = scale * np.array([_COST_PER_RATIO2, *[_COST_PER_DB2] * 3])
        priced = list(zip(prices, excess, strict=True))
        slopes = Outcome(*(2 * price * over for price, over in priced))
        cost = sum(price * np.sum(over**2) for price, over in priced)
        return (
            float(cost - self.benefit(outcome.mur_ratio).sum()),
            slopes._replace(mur_ratio=slopes.mur_ratio - self.worth),
        )


def _beyond(values: Doubles, limit: float) -> Doubles:
    return values - np.clip(values, -limit, limit)
