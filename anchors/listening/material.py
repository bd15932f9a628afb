"""A song's sounds on their way into a test: at one loudness, and under safe file names."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from anchors.listening.designs import SoundSet
from anchors.stimuli.levels import at_one_loudness
from assess.signals import Signal
from remixer.core.audio import Audio, gain_to_db, sample_peak
from remixer.core.gain_text import format_gain
from remixer.io.writer import write_audio

logger = logging.getLogger(__name__)

SOUNDS_FOLDER = "sounds"

_BRIEF_S = 0.4
_SILENCE_S = (0.1, 0.3)
_HIGHEST_PEAK = 0.99
_LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class Versions:
    """One song at one offset: `SoundSet`, while its sounds are still signals."""

    song: str
    offset_db: float | None
    sounds: dict[str, Signal]
    reference: str | None = None
    anchors: dict[str, Signal] = field(default_factory=dict)


class SoundFolder:
    """Writes `sounds/<song>/<condition>.wav`, with a folder between for each offset."""

    def __init__(self, root: Path, loudness_lufs: float | None) -> None:
        self._root, self._lufs = root, loudness_lufs
        self._taken: set[str] = set()

    def add(self, song: list[Versions]) -> list[SoundSet]:
        name = song[0].song
        folder = self._unused(SOUNDS_FOLDER, name)
        signals: dict[str, Signal] = {}

        def place(versions: Versions, label: str, signal: Signal) -> str:
            offset = "" if versions.offset_db is None else f"/{format_gain(versions.offset_db)}"
            file = f"{self._unused(folder + offset, label)}.wav"
            signals[file] = signal
            return file

        sets = [
            SoundSet(
                name,
                one.offset_db,
                {label: place(one, label, signal) for label, signal in one.sounds.items()},
                one.reference,
                {scale: place(one, f"anchor-{scale}", s) for scale, s in one.anchors.items()},
                brief=all(map(_is_brief, one.sounds.values())),
            )
            for one in song
        ]
        signals = dict(at_one_loudness(signals.items(), self._lufs, name))
        peak = max(sample_peak(block) for signal in signals.values() for block in signal.blocks())
        gain = _HIGHEST_PEAK / max(peak, _HIGHEST_PEAK)
        if gain < 1:
            message = "%s: all its sounds were turned down by %.1f dB, or a browser would clip them"
            logger.warning(message, name, -gain_to_db(gain))
        for file, signal in signals.items():
            write_audio(self._root / file, _playable(signal * gain))
        return sets

    def _unused(self, folder: str, name: str) -> str:
        safe = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(". ") or "_"
        safe = safe.encode(errors="replace")[:_LONGEST_NAME_BYTES].decode(errors="ignore")
        path, number = f"{folder}/{safe}", 1
        while path.casefold() in self._taken:
            number += 1
            path = f"{folder}/{safe}-{number}"
        self._taken.add(path.casefold())
        return path


def _is_brief(signal: Signal) -> bool:
    return signal.length < _BRIEF_S * signal.rate_hz


def _playable(signal: Signal) -> Audio:
    """Silence round a burst keeps the player's fades off its onset."""
    if not _is_brief(signal):
        return signal.audio()
    before, after = (round(seconds * signal.rate_hz) for seconds in _SILENCE_S)
    return Audio(signal.cut(-before, signal.length + after), signal.rate_hz)
