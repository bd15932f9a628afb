"""A recipe at work on sound of which only the past is known. Its plan is revised at each block."""

import logging
import math
from dataclasses import replace

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.dsp.equaliser import Equaliser
from remixer.dsp.loudness import WeightedPower
from remixer.dsp.steps import kept_over
from remixer.io.source import Source
from remixer.mixing.analysis import LEFTOVERS_LU
from remixer.mixing.buses import BusSetter, signs_for, too_high
from remixer.mixing.compensation import Overlap, compensated_faders_db
from remixer.mixing.live_riding import LiveRider
from remixer.mixing.recipe import Recipe
from remixer.mixing.render import Blocks, Bus, Channel, processed
from remixer.mixing.stems import Split
from remixer.mixing.strips import Strip
from remixer.separators import Separator

logger = logging.getLogger(__name__)

_MEMORY_S = 20.0  # Long beside a phrase, so that nothing pumps with the singing.
_GLIDE_S = 1.0
_SILENT_POWER = 1e-7  # The absolute gate of BS.1770.

# Until a sound has shown otherwise it is taken for a usual song, of which so much has been heard.
_ASSUMED_S = 4.0
_USUAL_SHARES = {"vocals": 0.35, "drums": 0.15, "bass": 0.12, "other": 0.38}  # Of the loudness.
_USUAL_OVERLAP = Overlap(mix_energy=1.0, product=0.3, estimate_energy=0.255)
_LOUDNESS_PACE = 0.06  # In dB a second, times the square of the error: a small one is left be.


class Follower:
    """Buses, faders, the ride and the master's strip, in the order that `render` has them.

    Args:
        recipe: It has no passages, and no level to set.
        split: Of its strips.
        separator: What makes the stems.
        like: For the sound's name, rate and channels.
    """

    def __init__(
        self, recipe: Recipe, split: Split, separator: Separator | None, like: Source
    ) -> None:
        self._rate_hz, self._rest, master = like.rate_hz, str(split.rest), recipe.master
        self._asked_db = {name: setting.gain_db for name, setting in split.settings.items()}
        self._memory = _Memory(like.rate_hz)

        def scales(*stems: str) -> tuple[float, float] | None:
            own = Overlap().made_by(separator, stems[0]) if len(stems) == 1 else Overlap()
            return own.scales if recipe.compensate else None

        self._overlaps = {n: Overlap(scales=own) for n in split.stored if (own := scales(n))}
        usual = {name: heard + _USUAL_OVERLAP for name, heard in self._overlaps.items()}
        first_db = compensated_faders_db(self._asked_db, self._rest, usual)
        self._gains = {name: _Glide(db_to_gain(db)) for name, db in first_db.items()}
        self._setters = [
            BusSetter(name, strip, under, like, scales(*under))
            for name, strip, under in split.buses(recipe.stems)
        ]
        buses = [setter.bus(self._asked_db) for setter in self._setters]
        for warning in (*(w for _, own in buses for w in own), *too_high(master.eq, like.rate_hz)):
            logger.warning(warning)
        self._channels = [Channel(bus, like.rate_hz) for bus, _ in buses]
        holds_loudness, self._voices = master.loudness != "off", split.under("vocals")
        self._rider = None
        if (level_lu := recipe.stems.get("vocals", Strip()).above_lu) is not None:
            self._rider = LiveRider(level_lu, like, scales("vocals"), holds_loudness)
        self._lift, self._sum = _Glide(1.0), _Glide(1.0)
        self._signs = signs_for(master.invert, like)
        self._equaliser, self._unridden = (Equaliser(master.eq, like.rate_hz) for _ in range(2))
        self._keeper = _LoudnessKeeper(like, self._asked_db, self._rest) if holds_loudness else None

    def process(self, mix: Samples, stored: Blocks) -> Samples:
        """The remix of the next block, which comes with the split's stored stems."""
        stems = {**stored, self._rest: mix - sum(stored.values())}
        gains_db = self._revise(mix, stems)
        faded = {
            name: stem * self._gains[name].line(len(mix))
            for name, stem in processed(stems, self._channels).items()
        }
        sound = plain = sum(faded.values(), np.zeros_like(mix))
        if self._rider:
            voice = sum((faded[name] for name in self._voices), np.zeros_like(mix))
            own_db, band_db = (
                max(db for name, db in gains_db.items() if (name in self._voices) == is_voice)
                for is_voice in (True, False)
            )
            if math.isfinite(own_db - band_db):  # With one side muted, there is no balance.
                lift_db, sum_db = self._rider.follow(voice, plain - voice, own_db - band_db)
                self._lift.move(db_to_gain(lift_db))
                self._sum.move(db_to_gain(sum_db))
                sound = (plain + (self._lift.line(len(mix)) - 1) * voice) * self._sum.line(len(mix))
        sound = self._equaliser.process(sound if self._signs is None else sound * self._signs)
        if not self._keeper:
            return sound
        # A ride holds its own loudness. A gain for it here would move the rests.
        unridden = self._unridden.process(plain) if self._rider else sound
        return sound * self._keeper.gain(mix, unridden)

    def _revise(self, mix: Samples, stems: Blocks) -> dict[str, float]:
        """Hear a block, and move the settings toward those for all that is remembered."""
        stays = kept_over(len(mix) / self._rate_hz, _GLIDE_S)
        kept = self._memory.hear(mix)
        for name, overlap in self._overlaps.items():
            self._overlaps[name] = overlap.fading(kept) + Overlap.of(mix, stems[name])
        overlaps = {
            name: heard + _USUAL_OVERLAP.fading(self._memory.doubt * heard.mix_energy)
            for name, heard in self._overlaps.items()
        }
        for name, db in compensated_faders_db(self._asked_db, self._rest, overlaps).items():
            self._gains[name].move(db_to_gain(db), stays)
        gains_db = {name: gain_to_db(glide.value) for name, glide in self._gains.items()}
        for setter, channel in zip(self._setters, self._channels, strict=True):
            if setter.needs_to_hear:
                setter.add(mix, stems, kept)
                channel.retune(_between(setter.bus(gains_db)[0], channel.bus, stays))
        return gains_db


def _between(wanted: Bus, bus: Bus, stays: float) -> Bus:
    """On the way to what is wanted, with a share of the old settings."""

    def mean(new: float, old: float) -> float:
        return new + stays * (old - new)

    eq = tuple(
        replace(new, gain_db=mean(new.gain_db, old.gain_db), q=mean(new.q, old.q))
        for new, old in zip(wanted.strip.eq, bus.strip.eq, strict=True)
    )
    depth_db, panning = mean(wanted.strip.de_ess_db, bus.strip.de_ess_db), wanted.panning
    if panning is not None and bus.panning is not None:
        panning = panning + np.float32(stays) * (bus.panning - panning)
    return replace(wanted, strip=replace(wanted.strip, eq=eq, de_ess_db=depth_db), panning=panning)


class _Glide:
    """A gain that goes in a straight line across each block."""

    def __init__(self, value: float) -> None:
        self._before = self.value = value

    def move(self, wanted: float, stays: float = 0.0) -> None:
        self._before, self.value = self.value, wanted + stays * (self.value - wanted)

    def line(self, count: int) -> Samples:
        gains = np.linspace(self._before, self.value, count, endpoint=False, dtype=np.float32)
        return gains[:, None]


class _Memory:
    """Weighs what has been heard against what was assumed. Both fade, but not in a pause."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz, self._assumed_s, self._heard_s = rate_hz, _ASSUMED_S, 0.0

    def hear(self, block: Samples) -> float:
        """The share of their weight that earlier blocks keep."""
        if np.square(block).mean() < _SILENT_POWER:
            return 1.0
        kept = kept_over(block_s := len(block) / self._rate_hz, _MEMORY_S)
        self._assumed_s, self._heard_s = kept * self._assumed_s, kept * self._heard_s + block_s
        return kept

    @property
    def doubt(self) -> float:
        """The assumption's weight, where what has been heard has 1."""
        return self._assumed_s / max(self._heard_s, 1e-3)


class _LoudnessKeeper:
    """The gain that makes the remix as loud as the mix, over all that is remembered."""

    def __init__(self, like: Source, gains_db: dict[str, float], rest: str) -> None:
        self._rate_hz, self._memory = like.rate_hz, _Memory(like.rate_hz)
        self._meters = [WeightedPower(like.rate_hz, like.layout) for _ in range(2)]
        self._before = self._after = 0.0
        self._least_ratio = 10 ** ((min(max(gains_db.values()), 0) - LEFTOVERS_LU) / 10)
        shares = {name: _USUAL_SHARES.get(name, 0.1) for name in gains_db if name != rest}
        shares[rest] = max(1 - sum(shares.values()), 0.1)
        self._usual_ratio = sum(shares[n] * 10 ** (db / 10) for n, db in gains_db.items()) or 1.0
        self._gain = _Glide(self._usual_ratio**-0.5)

    def gain(self, mix: Samples, remix: Samples) -> Samples:
        pairs = zip(self._meters, (mix, remix), strict=True)
        before, after = (float(meter.process(block).sum()) for meter, block in pairs)
        if after > self._least_ratio * before:  # What muting has missed is never blown up.
            kept = self._memory.hear(mix)
            self._before, self._after = kept * self._before + before, kept * self._after + after
        heard_ratio = self._after / self._before if self._before else self._usual_ratio
        ratio = self._usual_ratio * (heard_ratio / self._usual_ratio) ** (
            1 / (1 + self._memory.doubt)
        )
        error_db = -gain_to_db(math.sqrt(ratio) * self._gain.value)
        share = min(_LOUDNESS_PACE * abs(error_db) * len(mix) / self._rate_hz, 1)
        self._gain.move(self._gain.value * db_to_gain(share * error_db))
        return self._gain.line(len(mix))
