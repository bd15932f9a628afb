"""The short-time Fourier transform, on the last axis. Precision follows the input."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from remixer.core.errors import UsageError

Real = NDArray[np.floating[Any]]
Spectra = NDArray[np.complexfloating[Any, Any]]


def hann(size: int) -> NDArray[np.float64]:
    """The periodic Hann window."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)


def frame_spectra(
    x: Real,
    window: Real,
    hop: int,
    *,
    start: int = 0,
    count: int | None = None,
    fft_size: int | None = None,
) -> Spectra:
    """Unscaled spectra of windowed frames; frame k begins at sample `start + k·hop`.

    Args:
        x: Signals shaped (..., samples), taken as zero outside.
        window: Its length is the frame's.
        hop: Samples from one frame to the next.
        start: Where the first frame begins; it may be negative.
        count: How many frames. By default, all that end within the signal.
        fft_size: Pad each frame with zeros to this length.

    Returns:
        Spectra shaped (..., frames, bins).
    """
    size, length = len(window), x.shape[-1]
    fft_size = fft_size or size
    dtype = np.result_type(x.dtype, np.float32)
    if count is None:
        count = max((length - start - size) // hop + 1, 0)
    span = np.zeros((*x.shape[:-1], max(count - 1, 0) * hop + size), dtype)
    first, last = max(start, 0), min(start + span.shape[-1], length)
    if first < last:
        span[..., first - start : last - start] = x[..., first:last]
    frames = sliding_window_view(span, size, axis=-1)[..., ::hop, :][..., :count, :]
    # numpy keeps to single precision, at twice the speed, only when it is asked to normalise.
    return np.fft.rfft(frames * (window * fft_size).astype(dtype), fft_size, norm="forward")


def stft(x: Real, *, size: int, hop: int, window: Real | None = None) -> Spectra:
    """Spectra of frames centred on samples 0, hop, 2·hop…, with zeros outside the signal.

    Args:
        x: Signals shaped (..., samples).
        size: Samples in a frame.
        hop: Samples from one frame to the next.
        window: Of length `size`; the periodic Hann window by default.

    Returns:
        Spectra shaped (..., 1 + samples // hop, 1 + size // 2).
    """
    window = hann(size) if window is None else window
    if len(window) != size:
        raise UsageError(f"the window has {len(window)} samples, but size is {size}")
    return frame_spectra(x, window, hop, start=-(size // 2), count=1 + x.shape[-1] // hop)


def istft(spec: Spectra, *, size: int, hop: int, length: int, window: Real | None = None) -> Real:
    """Invert `stft` by weighted overlap-add (Griffin and Lim 1984, equation 6).

    Example:
        >>> x = np.arange(100.0)
        >>> np.allclose(istft(stft(x, size=16, hop=4), size=16, hop=4, length=100), x)
        True
    """
    frames = np.fft.irfft(spec, size)
    window = (hann(size) if window is None else window).astype(frames.dtype)
    frames *= window
    kept = slice(size // 2, size // 2 + length)
    signal = overlap_add(frames, hop, kept.stop)[..., kept]
    weight = overlap_add(np.broadcast_to(window**2, frames.shape[-2:]), hop, kept.stop)[kept]
    return signal / np.maximum(weight, 1e-10)


def overlap_add(frames: Real, hop: int, min_length: int) -> Real:
    """Sum (..., frames, samples), each `hop` later than the last."""
    *leading, count, size = frames.shape
    rows = max(count + size // hop + 1, min_length // hop + 1)
    total = np.zeros((*leading, rows, hop), frames.dtype)
    for row, start in enumerate(range(0, size, hop)):
        part = frames[..., start : start + hop]
        total[..., row : row + count, : part.shape[-1]] += part
    return total.reshape(*leading, rows * hop)
