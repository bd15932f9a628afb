"""Ogg Vorbis's own channel order and quality scale."""

import io

import numpy as np
import soundfile

# For each Vorbis channel, its place in WAV order (Vorbis I specification, section 4.3.9).
_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}
_NOMINAL_RATE_OFFSET = 20  # Bytes into the identification header (section 4.2.2).


def vorbis_order(channels: int) -> list[int]:
    """Indices that put channels in WAV order into Vorbis order."""
    return _ORDERS.get(channels, list(range(channels)))


def compression_level(bit_rate_bps: int, rate_hz: int, channels: int) -> float:
    """libsndfile's setting for a nominal bit rate, found by asking the encoder."""
    levels = np.linspace(1, 0, 11)
    rates_bps = [_nominal_bit_rate_bps(float(level), rate_hz, channels) for level in levels]
    if min(rates_bps) <= 0:  # Above 50 kHz the encoder names no rate; 0.4 is its quality 6.
        return 0.4
    return float(np.interp(bit_rate_bps, rates_bps, levels))


def _nominal_bit_rate_bps(level: float, rate_hz: int, channels: int) -> int:
    encoded = io.BytesIO()
    soundfile.write(
        encoded, np.zeros((1, channels)), rate_hz, format="OGG", compression_level=level
    )
    data = encoded.getvalue()
    at = data.index(b"\x01vorbis") + _NOMINAL_RATE_OFFSET
    return int.from_bytes(data[at : at + 4], "little", signed=True)
