"""Sound as a player in a notebook. It is saved inside the notebook, so it must stay small."""

import base64
import io

import numpy as np
import soundfile

from remixer.core.audio import Samples, gain_to_db, sample_peak, to_mono

_MOST_WAV_SAMPLES = 30 * 48000 * 2  # Of all channels: 6 MB.
_MOST_MP3_S = 600
_MP3_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)


def player_html(samples: Samples, rate_hz: int, title: str) -> str:
    """A clip as 16-bit WAV, or a song as MP3, at its own level. A caption says what was changed."""
    if not len(samples):
        return f"<small>{title}</small>"
    changes = []
    if samples.shape[1] > 2:
        samples = to_mono(samples)[:, None]
        changes.append("in mono")
    most, kind, encoding = _MOST_WAV_SAMPLES // samples.shape[1], "wav", ("WAV", "PCM_16")
    if len(samples) > most and rate_hz in _MP3_RATES_HZ and soundfile.check_format("MP3"):
        most, kind, encoding = _MOST_MP3_S * rate_hz, "mpeg", ("MP3", "MPEG_LAYER_III")
        changes.append("as MP3")
    if len(samples) > most:
        samples = samples[:most]
        changes.append(f"for its first {most / rate_hz:.0f} s")
    if not np.isfinite(peak := sample_peak(samples)):
        return f"<small>{title}; cannot be played, as it has NaN or infinite samples</small>"
    if peak > 1:
        samples = samples / np.float32(peak)
        changes.append(f"{gain_to_db(peak):.1f} dB lower, so as not to clip")

    file = io.BytesIO()
    soundfile.write(file, samples, rate_hz, format=encoding[0], subtype=encoding[1])
    source = f"data:audio/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
    caption = title + f"; played {', '.join(changes)}" * bool(changes)
    return f'<div><audio controls src="{source}"></audio><br><small>{caption}</small></div>'
