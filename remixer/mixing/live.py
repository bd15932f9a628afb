"""Remixing sound as it arrives, within a stated delay."""

import math
import time
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from remixer.core import input_limits
from remixer.core.audio import Samples, gain_to_db, sample_peak
from remixer.core.blocks import join
from remixer.core.errors import UsageError
from remixer.core.speakers import usual_layout
from remixer.dsp.limiter import CEILING_DBTP, SAMPLE_CEILING_DBFS, Limiter, Limiting
from remixer.io.atomic import StrPath
from remixer.io.source import Source
from remixer.mixing.following import Follower
from remixer.mixing.options import Order, RemixOptions, order_of
from remixer.mixing.recipe import Recipe, named_stems
from remixer.mixing.stems import FOUR_STEMS, Split
from remixer.separators.catalogue import is_published
from remixer.separators.protocol import Separator, SeparatorLike, Traits
from remixer.separators.sliding import Sliding
from remixer.separators.stem_tree import StemTree

DELAY_S = 0.3
LEAST_DELAY_S, MOST_DELAY_S = 0.12, 10.0
# How these delays are spent. What is left, less the limiter's few ms, is the time to compute.
_DELAYS_S = (LEAST_DELAY_S, DELAY_S, 1.0)
_STEPS_S = (0.05, 0.14, 0.5)
_HELD_S = (0.025, 0.06, 0.25)


def live_order(options: RemixOptions) -> Order:
    """The order for some options, once they are known to need nothing of what is to come."""
    given = options.get("recipe")
    recipe = given if isinstance(given, Recipe) else Recipe.read(given)  # type: ignore[arg-type]
    needs = {
        "a level for the whole voice": any(s.at_lu is not None for s in recipe.stems.values()),
        "a passage": recipe.passages,
        "another key or tempo": recipe.song,
        "a set loudness": not isinstance(recipe.master.loudness, str),
    }
    for what in (what for what, is_asked in needs.items() if is_asked):
        instead = ": --vocals-above follows it as it comes" * what.endswith("voice")
        raise UsageError(f"{what} needs the whole song, so it cannot be had live{instead}")
    if isinstance(name := options.get("separator", recipe.separator), str) and is_published(name):
        raise UsageError(f"{name} is too slow for live sound: use builtin, or remix play")
    return order_of({**options, "recipe": recipe})


class Stepper:
    """Gives each step's remix as soon as it has been heard. Sample n out is sample n in.

    Raises:
        UsageError: The sound or the delay is out of range, or the separator is too slow.
    """

    def __init__(
        self, order: Order, rate_hz: int, channels: int, delay_s: float, name: str = "audio"
    ) -> None:
        _check(rate_hz, channels, delay_s)
        recipe, separator = order.recipe, order.separator
        like = Source(name, rate_hz, usual_layout(channels), partial(iter, ()))
        names = [stem for stem, *_ in named_stems(recipe)]
        tree = StemTree.of(separator, names) if separator else FOUR_STEMS
        split = Split.fewest(recipe.stems, tree)
        step_s, held_s = (float(np.interp(delay_s, _DELAYS_S, s)) for s in (_STEPS_S, _HELD_S))
        self.step, self._sliding = round(step_s * rate_hz), None
        if separator and split.stored:
            is_muted = {n: split.settings[n].gain_db == -math.inf for n in split.stored}
            muted = [stem for stem in split.stored if is_muted[stem] and recipe.compensate]
            new_sliding = partial(Sliding, separator, split.stored, muted, like, step_s, held_s)
            _rehearse(new_sliding(), separator, channels, step_s)
            self._sliding = new_sliding()
        # Once for nothing, so that no real block waits while a loop is compiled.
        silence = np.zeros((self.step, channels), np.float32)
        new_follower = partial(Follower, recipe, split, separator, like)
        new_follower().process(silence, dict.fromkeys(split.stored, silence))
        self._follower, self._waiting = new_follower(), silence[:0]
        self._ceiling_dbtp, self._peak = recipe.master.ceiling_dbtp, 0.0
        self._limiting = Limiting(Limiter(rate_hz), channels)

    @property
    def lacking(self) -> int:
        """How many more samples complete a step."""
        return self.step - len(self._waiting)

    def process(self, block: Samples) -> Samples:
        """The remix of the steps that this block completes."""
        waiting = np.concatenate([self._waiting, block])
        whole = len(waiting) - len(waiting) % self.step
        self._waiting = waiting[whole:]
        steps = (waiting[start : start + self.step] for start in range(0, whole, self.step))
        return join(map(self._remixed, steps), block.shape[1])

    def flush(self) -> Samples:
        """The remix of all that is left."""
        blocks = [self._remixed(self._waiting)] if len(self._waiting) else []
        blocks += [self._mixed(*self._sliding.flush())] if self._sliding else []
        return join([*blocks, self._limiting.flush()], self._waiting.shape[1])

    def _remixed(self, block: Samples) -> Samples:
        return (
            self._mixed(*self._sliding.process(block)) if self._sliding else self._mixed(block, {})
        )

    def _mixed(self, mix: Samples, stems: dict[str, Samples]) -> Samples:
        if not len(mix):
            return mix
        # As for a file, the sound's own peaks are allowed, as far as they are known yet.
        self._peak = max(self._peak, sample_peak(mix))
        own_dbtp = min(max(gain_to_db(self._peak), CEILING_DBTP), SAMPLE_CEILING_DBFS)
        self._limiting.allow(own_dbtp if self._ceiling_dbtp is None else self._ceiling_dbtp)
        return self._limiting.process(self._follower.process(mix, stems))


def _rehearse(sliding: Sliding, separator: Separator, channels: int, step_s: float) -> None:
    """The first run loads the separator, and the others show whether it can keep up."""
    noise = np.random.default_rng(0).normal(0, 0.1, (sliding.window - sliding.held, 1))
    for _ in range(3):
        start_s = time.perf_counter()
        sliding.process(np.repeat(noise.astype(np.float32), channels, axis=1))
        # A quick one is slow only on a busy computer, and a pipe can wait for it.
        if (taken_s := time.perf_counter() - start_s) < step_s or Traits.of(separator).is_quick:
            return
    raise UsageError(
        f"{separator.name} is too slow for live sound: it took {1000 * taken_s:.0f} ms over a "
        f"step of {1000 * step_s:.0f} ms; try a longer delay, builtin, or remix play"
    )


def check_delay(delay_s: float) -> None:
    if not LEAST_DELAY_S <= delay_s <= MOST_DELAY_S:
        span = f"{1000 * LEAST_DELAY_S:g} to {1000 * MOST_DELAY_S:g} ms"
        raise UsageError(f"the delay must be from {span}, not {1000 * delay_s:g}")


def _check(rate_hz: int, channels: int, delay_s: float) -> None:
    check_delay(delay_s)
    if channels not in (1, 2):
        raise UsageError(f"live sound must be mono or stereo, not {channels} channels")
    if not input_limits.MIN_RATE_HZ <= rate_hz <= input_limits.MAX_RATE_HZ:
        span = f"{input_limits.MIN_RATE_HZ} to {input_limits.MAX_RATE_HZ} Hz"
        raise UsageError(f"the sample rate must be from {span}, not {rate_hz}")


class Live:
    """Remixes blocks as they come, for a program's own audio loop.

    Sample n out is sample n in, and comes `delay_samples` later. So the first blocks give less
    than they are given, or nothing; every later one gives as much; and `flush` gives the rest.
    The loudness is kept roughly, and nothing clips.

    Most calls are quick, but about one in each half of the delay runs the separator, for some tens
    of milliseconds. So call it from a thread of your own, and not from a device's callback.

    Args:
        recipe: A `Recipe`, its file or a built-in one's name. It may not have passages, `at_lu`
            or a set loudness, which need the whole song.
        rate_hz: The blocks' rate.
        channels: 1 or 2.
        delay_s: From 0.12 s. Up to 1 s, a longer one separates better and takes less time.
        separator: Anything that `load_separator` takes and that is quick enough.
        weights: Local weights for it.

    Raises:
        UsageError: Any of those does not hold.

    Example:
        >>> live = Live("clear", rate_hz=48000, channels=2)
        >>> [len(live.process(np.zeros((9600, 2)))) for _ in range(3)], len(live.flush())
        ([0, 4800, 9600], 14400)
    """

    def __init__(
        self,
        recipe: Recipe | StrPath,
        *,
        rate_hz: int,
        channels: int = 2,
        delay_s: float = DELAY_S,
        separator: SeparatorLike | None = None,
        weights: StrPath | None = None,
    ) -> None:
        options: RemixOptions = {"recipe": recipe, "weights": weights}
        order = live_order(options if separator is None else options | {"separator": separator})
        self._new_stepper = partial(Stepper, order, rate_hz, channels, delay_s)
        self._stepper: Stepper | None = self._new_stepper()
        self.delay_samples = math.floor(round(delay_s * rate_hz, 6))
        self._ready, self._inside = np.empty((0, channels), np.float32), 0
        self._is_flat = False

    def process(self, block: ArrayLike) -> Samples:
        """Take floats shaped (samples, channels), of any length, and give the samples now due.

        Mono may be a flat array, and then comes back as one.
        """
        samples = self._checked(np.asarray(block))
        self._stepper = self._stepper or self._new_stepper()
        self._inside += len(samples)
        return self._due(self._stepper.process(samples), max(self._inside - self.delay_samples, 0))

    def flush(self) -> Samples:
        """End the sound, and give the rest of its remix. The next block starts a new one."""
        stepper, self._stepper = self._stepper, None
        return self._due(stepper.flush() if stepper else self._ready, self._inside)

    def _due(self, more: Samples, count: int) -> Samples:
        ready = np.concatenate([self._ready, more])
        self._ready, self._inside = ready[count:], self._inside - count
        return ready[:count, 0] if self._is_flat else ready[:count]

    def _checked(self, block: Samples) -> Samples:
        channels = self._ready.shape[1]
        if block.dtype.kind != "f":
            raise UsageError(f"samples must be floats with full scale at 1, not {block.dtype}")
        if block.shape[1:] != (channels,) and (block.ndim, channels) != (1, 1):
            raise UsageError(f"a block must be shaped (samples, {channels}), not {block.shape}")
        if not sample_peak(block) <= input_limits.MAX_SAMPLE:
            raise UsageError("a block has NaN, infinite or absurdly large samples")
        self._is_flat = block.ndim == 1
        return block.astype(np.float32, copy=False).reshape(-1, channels)
