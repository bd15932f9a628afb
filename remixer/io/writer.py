"""The one way out for audio: by the path's extension, in blocks, whole or not at all."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Audio, Samples, gain_to_db, sample_peak
from remixer.core.blocks import split
from remixer.core.errors import InputError, OutputError, system_cause
from remixer.core.speakers import Layout, usual_layout
from remixer.dsp.resample import Resampler
from remixer.io.atomic import StrPath, atomic_path, is_standard_stream
from remixer.io.contents.carrying import carry, to_carry
from remixer.io.formats.sndfile_writer import SndfileEncoder, sndfile_writes
from remixer.io.formats.targets import BITS, Target, choose_target, default_extension
from remixer.io.proof import Tally, prove
from remixer.io.reader import open_audio
from remixer.io.source import Origin

logger = logging.getLogger(__name__)

_MOST_NAMES = 40


def write_audio(path: StrPath, audio: Audio, *, subtype: str = "FLOAT") -> None:
    """Write audio in the format that the extension names.

    Args:
        path: Where to; `-` is a WAV file on standard output.
        audio: What to write.
        subtype: `FLOAT`, `PCM_16`, `PCM_24` or `PCM_32`. Integers are dithered. A format without
            that depth takes its nearest, and a lossy one an ample bit rate.

    Raises:
        OutputError: The file cannot be written, or an integer format would clip.
    """
    with AudioWriter(path, audio.rate_hz, audio.channels, subtype=subtype) as writer:
        writer.write(audio.samples)


class AudioWriter:
    """`write_audio` a block at a time. The file appears only if the `with` block ends well.

    `length_hint`, in samples, lets a WAV file that will pass 4 GB start as RF64. `origin` is a
    song whose tags, cover and markers the file is to have; afterwards, `left_out` names what it
    could not take.
    """

    def __init__(
        self,
        path: StrPath,
        rate_hz: int,
        channels: int,
        *,
        subtype: str = "FLOAT",
        layout: Layout | None = None,
        length_hint: int | None = None,
        origin: Origin | None = None,
    ) -> None:
        self._path, self._rate_hz, self._length_hint = path, rate_hz, length_hint
        layout = layout or usual_layout(channels)
        self._target = replace(choose_target(path, rate_hz, layout, subtype=subtype), origin=origin)
        self._given = Tally(self._target.rate_hz, spectrum=self._target.is_lossy)
        self.left_out: list[str] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            temporary = stack.enter_context(atomic_path(self._path))
            stack.enter_context(self._completing(temporary))
            self._write = stack.enter_context(
                encoding(temporary, self._target, self._rate_hz, self._length_hint, self._given)
            )
            self._stack = stack.pop_all()
        return self

    @contextmanager
    def _completing(self, path: Path) -> Iterator[None]:
        yield
        self.left_out = carry(path, self._target)
        _note_changes(prove(path, self._target, self._given), self._path)

    def write(self, block: Samples) -> None:
        """Append samples shaped (samples, channels)."""
        try:
            self._write(block)
        except OSError as error:  # Named here, as several writers may be open at once.
            raise OutputError(self._path, f"cannot be written: {system_cause(error)}") from error

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stack.__exit__(kind, error, traceback)


def planned_extension(song: StrPath) -> str:
    """The extension that a song's remix will get, or a guess if only reading it would tell."""
    origin = None
    if not is_standard_stream(song):
        with suppress(InputError, OSError):
            origin = open_audio(song).origin if Path(song).is_file() else None
    return default_extension(song, origin)


def complete(
    finished: Path, target: Target, given: Tally, name: StrPath, decoded: Tally | None = None
) -> None:
    """Put all else that the song holds into its finished remix, and check that it plays.

    Notes name what it could not take, and how it sounds different.

    Args:
        finished: The file that `encoding` wrote.
        target: What it was written as.
        given: What `encoding` was given.
        name: What to call it in the notes.
        decoded: As for `prove`.
    """
    name = "standard output" if is_standard_stream(name) else name
    lost = carry(finished, target)
    _note_changes(prove(finished, target, given, decoded), name)
    if lost:
        # The names come from the file, so they may be many, long or unprintable.
        shown = ["".join(filter(str.isprintable, each))[:80] for each in lost[:_MOST_NAMES]]
        more = f" and {len(lost) - len(shown)} more" * (len(lost) > len(shown))
        logger.warning("%s: could not take from the song: %s%s", name, ", ".join(shown), more)


def _note_changes(changes: list[str], name: StrPath) -> None:
    if changes:
        logger.warning("%s: %s", name, "; ".join(changes))


class _Encoder(Protocol):
    def write(self, block: NDArray[Any]) -> None: ...
    def finish(self) -> None: ...
    def abandon(self) -> None: ...


@contextmanager
def encoding(
    path: Path,
    target: Target,
    rate_hz: int,
    length_hint: int | None,
    given: Tally | None = None,
    on_packet: Callable[[bytes], None] | None = None,
) -> Iterator[Callable[[Samples], None]]:
    """Give a function that appends blocks at `rate_hz` to a file. Any failure is an `OSError`.

    It tells `given` what it encodes. `complete` must then finish and check the file.
    `on_packet` is shown each packet that one of FFmpeg's encoders makes.
    """
    encoder: _Encoder
    if sndfile_writes(target):
        encoder = SndfileEncoder(path, target, length_hint)
    else:
        from remixer.io.formats.ffmpeg_writer import FfmpegEncoder  # Late: PyAV is slow to import.

        encoder = FfmpegEncoder(path, target, lambda: to_carry(target), on_packet)
    resampler = Resampler(rate_hz, target.rate_hz, len(target.layout))
    dither = np.random.default_rng(0)  # Seeded, so that a command gives the same file twice.

    def encode(samples: Samples) -> None:
        for block in split(samples):
            peak = sample_peak(block)
            if not np.isfinite(peak):
                raise OSError("the audio has NaN or infinite samples")
            if given:
                given.add(block)
            if target.codec not in BITS:
                encoder.write(block)
            elif peak > 1:
                raise OSError(f"it would clip by {gain_to_db(peak):.1f} dB: write a float WAV")
            else:
                encoder.write(quantise(block, BITS[target.codec], dither))

    try:
        yield lambda block: encode(resampler.process(np.asarray(block, np.float32)))
        encode(resampler.flush())
        encoder.finish()
    except BaseException:
        encoder.abandon()
        raise


def quantise(block: Samples, bits: int, dither: np.random.Generator) -> NDArray[Any]:
    """Round with triangular dither, to integers that fill 16 or 32 bits.

    A sample that needs no rounding gets no dither, so silence and untouched audio stay exact.
    """
    full_scale = 2 ** (bits - 1)
    steps = np.multiply(
        block, full_scale, dtype=np.float32 if bits <= 16 else np.float64, order="C"
    )
    draws = dither.bit_generator.random_raw(steps.size // 2 + 1).view(np.uint16)
    first, second = draws[: 2 * steps.size].reshape(2, *steps.shape)
    noise = np.subtract(first, second, dtype=np.float32) / np.float32(1 << 16)
    noise *= np.abs(steps - np.rint(steps)) > 1e-3
    steps += noise
    np.clip(np.rint(steps, out=steps), -full_scale, full_scale - 1, out=steps)
    width = 16 if bits <= 16 else 32
    return np.asarray(steps.astype(f"int{width}") << (width - bits))
