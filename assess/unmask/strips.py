"""Settings as the engine's channels, and the gains that leave each as loud as it was."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from assess.unmask.autoeq.live import LiveEqualiser
from assess.unmask.settings import Settings, Strip
from assess.unmask.tracks import Blocks, Tracks, block_length
from remixer.dsp.equaliser import Doubles, bell_response_db
from remixer.mixing import strips as engine
from remixer.mixing.render import Bus, Channel, processed

CURVE_HZ = 1000 * 2 ** (np.arange(-68, 53) / 12)

_LIVE_SAMPLE_S = 0.25


def channel_of(strip: Strip, names: Sequence[str], rate_hz: int) -> Channel:
    return Channel(Bus(engine.Strip(**vars(strip)), tuple(names)), rate_hz)


class LiveStage:
    """The real-time equaliser on named tracks, keeping count of what it does at `CURVE_HZ`."""

    def __init__(self, settings: Settings, tracks: Tracks) -> None:
        assert settings.live_eq is not None
        self._controls, self._tracks = settings.live_eq, tracks
        self._equaliser = LiveEqualiser(
            len(tracks.names),
            tracks.rate_hz,
            channels=len(tracks.layout),
            constrained=self._controls.constrained,
            time_constant_s=self._controls.time_constant_s,
        )
        self._total_db = np.zeros((len(tracks.names), len(CURVE_HZ)))
        self._samples = 0
        self.deepest_db = self._total_db.copy()

    @property
    def mean_db(self) -> Doubles:
        return self._total_db / max(self._samples, 1)

    def process(self, blocks: Blocks) -> Blocks:
        stack = np.stack([self._tracks.widen(block) for block in blocks.values()])
        step = round(_LIVE_SAMPLE_S * self._tracks.rate_hz)
        for start in range(0, block_length(blocks), step):
            piece = stack[:, start : start + step]
            piece[:] = self._equaliser.process(piece)
            at_hz, by_db = self._equaliser.frequency_hz, self._equaliser.gain_db
            curves_db = bell_response_db(
                CURVE_HZ, at_hz[..., None], by_db[..., None], self._controls.q, self._tracks.rate_hz
            ).sum(axis=1)
            self._total_db += piece.shape[1] * curves_db
            self._samples += piece.shape[1]
            self.deepest_db = np.minimum(self.deepest_db, curves_db)
        return {
            name: done[:, : block.shape[1]]
            for (name, block), done in zip(blocks.items(), stack, strict=True)
        }


class Console:
    """Settings at work on a stream of tracks. Its stages remember what they did."""

    def __init__(self, settings: Settings, tracks: Tracks) -> None:
        self._output = channel_of(
            Strip(gain_db=settings.output_gain_db), tracks.names, tracks.rate_hz
        )
        self.live = LiveStage(settings, tracks) if settings.live_eq else None
        self.tracks = {
            name: channel_of(strip, (name,), tracks.rate_hz)
            for name, strip in settings.tracks.items()
        }
        self.groups = {
            name: channel_of(group.strip, group.tracks, tracks.rate_hz)
            for name, group in settings.groups.items()
        }

    def process(self, blocks: Blocks) -> Blocks:
        """Give every track's next block."""
        channels = (*self.tracks.values(), *self.groups.values(), self._output)
        return processed(blocks, (self.live, *channels) if self.live else channels)


def through(tracks: Tracks, settings: Settings) -> Tracks:
    """Give the tracks as the settings leave them. The work is done at each reading."""

    def blocks() -> Iterator[Blocks]:
        return map(Console(settings, tracks).process, tracks.blocks())

    return replace(tracks, blocks=blocks)


def with_make_up(tracks: Tracks, strips: Mapping[str, Strip]) -> tuple[dict[str, Strip], Tracks]:
    """Return each track to its loudness after the input gain: Ronan et al., equation (8).

    Returns:
        The strips with their make-up gains, and the tracks as those strips leave them.
    """
    bare = {name: replace(strip, gain_db=0.0) for name, strip in strips.items()}
    shaped = through(tracks, Settings(tracks=bare)).spooled()
    levelled = {
        name: replace(
            strip,
            gain_db=gain_between(shaped.lufs[name], tracks.lufs[name], strip.input_gain_db),
        )
        for name, strip in strips.items()
    }
    faders = {name: Strip(gain_db=strip.gain_db) for name, strip in levelled.items()}
    return levelled, through(shaped, Settings(tracks=faders))


def gain_between(lufs: float | None, wanted_lufs: float | None, more_db: float = 0.0) -> float:
    """Give the gain from one loudness to another, to 0.01 dB; none where either is undefined."""
    if lufs is None or wanted_lufs is None:
        return 0.0
    return round(wanted_lufs + more_db - lufs, 2) + 0.0
