"""Writing MP3, AAC, Opus and the rest with PyAV, beside copies of a song's other tracks."""

import errno
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.stream import Disposition
from numpy.typing import NDArray

from remixer.core.errors import system_cause
from remixer.core.speakers import usual_layout
from remixer.io.contents.items import Item, Mark, as_chapters, facts_of, texts_of
from remixer.io.contents.tag_names import names_of, with_totals_joined
from remixer.io.formats import ac3
from remixer.io.formats.containers import BITS, MP4_CONTAINERS, same_container
from remixer.io.formats.ffmpeg_input import open_container
from remixer.io.formats.ffmpeg_reader import playback, start_time_s
from remixer.io.formats.mp3_gapless import (
    DECODER_DELAY_SAMPLES,
    ENCODER_DELAY_SAMPLES,
    state_length,
)
from remixer.io.formats.targets import Target
from remixer.io.formats.track_copies import TrackCopies, describe_like
from remixer.io.source import Origin

DELAY_SAMPLES = {"mp3": ENCODER_DELAY_SAMPLES + DECODER_DELAY_SAMPLES, "aac": 1024, "ac3": 256}

_ENCODERS = {"mp3": "libmp3lame", "opus": "libopus"}
_KEPT_LOSSLESS_CODECS = re.compile(r"flac|alac|tta|wavpack|pcm_[suf]\d+(le|be)?")
_PCM_NAMES = {"PCM_U8": "u8", "PCM_S8": "s8", "FLOAT": "f32le", "DOUBLE": "f64le"}
_DEPTH_FORMATS = {"PCM_U8": "u8", "PCM_S8": "u8", "PCM_16": "s16", "FLOAT": "flt", "DOUBLE": "dbl"}
_CHAPTERED = (*MP4_CONTAINERS, "matroska", "webm")
_GAPPED_CONTAINERS = {"avi": ".avi", "flv": ".flv", "adts": ".aac", "ac3": ".ac3"}
_SAMPLE_FORMATS = {"int16": "s16", "int32": "s32", "float32": "flt"}
_MP3_RATES_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 192, 224, 256, 320)
# LAME turns the signal down at lower bit rates: (up to this rate, by this factor).
_LAME_SCALES = ((176_000, 0.95), (208_000, 0.97), (240_000, 0.98))


class FfmpegEncoder:
    """Takes float32 blocks, or integer ones that fill their type's range.

    `contents` gives the song's inventory, for formats whose tags or chapters FFmpeg must write.
    """

    def __init__(
        self,
        path: Path,
        target: Target,
        contents: Callable[[], Sequence[Item]],
        on_packet: Callable[[bytes], None] | None,
    ) -> None:
        self._path, self._target, self._on_packet = path, target, on_packet
        self._files = ExitStack()
        self._position = 0  # On the file's clock, in samples.
        self._copies: TrackCopies | None = None
        self._scale = 1.0
        self._to_skip = 0
        try:
            with _system_errors():
                self._open(path, contents)
        except BaseException:
            self.abandon()
            raise

    def write(self, block: NDArray[Any]) -> None:
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        if not len(block := block[skipped:]):
            return
        if self._scale != 1:
            block = block / np.float32(self._scale)
        frame = av.AudioFrame.from_ndarray(
            np.ascontiguousarray(block).reshape(1, -1),
            format=_SAMPLE_FORMATS[block.dtype.name],
            layout=self._audio.codec_context.layout.name,
        )
        frame.sample_rate, frame.pts = self._target.rate_hz, self._position
        frame.time_base = Fraction(1, self._target.rate_hz)
        self._position += len(block)
        with _system_errors():
            self._encode(frame)
            self._copy_until(self._position / self._target.rate_hz)

    def finish(self) -> None:
        with _system_errors():
            self._encode(None)
            self._copy_until(float("inf"))
            self._files.close()
        if self._target.container == "mp3":
            state_length(self._path, self._position, self._target.rate_hz)

    def abandon(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._files.close()

    def _encode(self, frame: av.AudioFrame | None) -> None:
        for packet in self._audio.encode(frame):
            if self._on_packet:
                self._on_packet(bytes(packet))
            self._output.mux(packet)

    def _open(self, path: Path, contents: Callable[[], Sequence[Item]]) -> None:
        target, origin = self._target, self._target.origin
        self._output = self._files.enter_context(
            av.open(f"file:{path}", "w", format=_muxer(target), container_options=_options(target))
        )
        if origin and target.keeps_tracks:
            self._position = round(start_time_s(origin) * target.rate_hz)
        if origin and target.keeps_tracks and not target.is_grafted:
            self._add_tracks(origin)
        else:
            self._add_audio()
        if origin and target.container in (*_CHAPTERED, "avi", "flv", "mpegts", "asf"):
            self._describe(() if target.is_grafted else contents(), origin)
        # These cannot signal the encoder's delay. Their input began with one, which makes room.
        if origin and _GAPPED_CONTAINERS.get(target.container) == origin.extension:
            self._to_skip = DELAY_SAMPLES.get(target.codec, 0)
            self._position += self._to_skip
        self._output.start_encoding()

    def _add_audio(self) -> None:
        target = self._target
        channels = len(target.layout)
        options = {}
        encoder = _encoder(target)
        bit_rate_bps = target.bit_rate_bps
        if target.codec == "mp3":
            bit_rate_bps = min(bit_rate_bps, 320_000 if target.rate_hz >= 32000 else 160_000)
            options["compression_level"] = "5"  # LAME's "good quality, fast".
            options["abr"] = str(int(bit_rate_bps / 1000 not in _MP3_RATES_KBPS))
            self._scale = next((scale for top, scale in _LAME_SCALES if bit_rate_bps < top), 1.0)
        elif target.codec == "aac" and bit_rate_bps > 48_000 * channels:
            options["aac_coder"] = "fast"  # At such rates FFmpeg's manual also calls it better.
            if bit_rate_bps > 88_000 * channels:  # No need to save bits by substituting noise.
                options.update(aac_pns="0", aac_is="0")
        elif target.codec == "opus":
            bit_rate_bps = min(bit_rate_bps, 256_000 * channels)
            options["vbr"] = "constrained"  # Unconstrained, it strays far from the rate.
        elif target.codec in ac3.CODECS:
            most_bps = 640_000 if target.codec == "ac3" else 128 * target.rate_hz
            bit_rate_bps = min(bit_rate_bps, most_bps)
            told = playback(target.origin) if target.origin else ac3.Playback()
            options = {"dialnorm": str(told.dialogue_level_db), **told.downmix}
        elif target.codec == "PCM_32" and encoder in ("flac", "wavpack"):
            options = {"bits_per_raw_sample": "32", "strict": "experimental"}

        stream = self._output.add_stream(encoder, rate=target.rate_hz, options=options)
        assert isinstance(stream, av.AudioStream)
        # Sides and backs are one thing to a 5.1 system, but these encoders know only the backs.
        layout = target.layout
        if encoder in ("aac", "libopus", "alac") and "BL" not in layout and "BC" not in layout:
            layout = tuple({"SL": "BL", "SR": "BR"}.get(speaker, speaker) for speaker in layout)
        context = stream.codec_context
        context.layout = "+".join(layout if channels > 2 else usual_layout(channels))
        if target.is_lossy:
            context.bit_rate = bit_rate_bps
        wanted = "flt" if target.is_lossy else _DEPTH_FORMATS.get(target.codec, "s32")
        formats = context.codec.audio_formats or ()
        context.format = next((f for f in formats if f.packed.name == wanted), context.format)
        self._audio = stream

    def _add_tracks(self, origin: Origin) -> None:
        """Keep the streams in their order, with the new sound in place of the old or after all."""
        song = self._files.enter_context(open_container(origin.path))
        self._copies = TrackCopies(origin.path, song, self._output, _muxer(self._target))
        title = self._target.added_title
        for stream in song.streams:
            if stream.index == origin.stream_index and title is None:
                self._add_audio()
            else:
                self._copies.add(stream)
        if title is not None:
            self._add_audio()
        describe_like(self._audio, song.streams[origin.stream_index])
        if title is not None:
            self._audio.disposition &= ~(Disposition.default | Disposition.original)
            self._audio.metadata["title"] = title
            if self._target.container in MP4_CONTAINERS:
                self._audio.metadata["handler_name"] = title

    def _describe(self, items: Sequence[Item], origin: Origin) -> None:
        """Give FFmpeg the tags and chapters. Its muxer takes those that it has a place for."""
        if origin.extension in (".mka", ".webm") and not self._target.keeps_tracks and items:
            with open_container(origin.path) as song:
                describe_like(self._audio, song.streams[origin.stream_index])
        for name, texts in with_totals_joined(texts_of(items)).items():
            self._output.metadata[names_of(name).ffmpeg or name] = "; ".join(texts)
        if self._target.container not in _CHAPTERED:
            return
        chapters = as_chapters(facts_of(items, Mark), self._target.duration_s)
        if chapters and chapters[0][0] > 0 and self._target.container in MP4_CONTAINERS:
            chapters.insert(0, (0.0, chapters[0][0], ""))  # Their first one starts at 0.
        clock_hz = self._target.rate_hz
        self._output.set_chapters(
            [
                {
                    "id": count,
                    "start": round(start_s * clock_hz),
                    "end": round(end_s * clock_hz),
                    "time_base": Fraction(1, clock_hz),
                    "metadata": {"title": title},
                }
                for count, (start_s, end_s, title) in enumerate(chapters, 1)
            ]
        )

    def _copy_until(self, time_s: float) -> None:
        if self._copies:
            self._copies.copy_until(time_s)


def _encoder(target: Target) -> str:
    if target.is_lossy:
        return _ENCODERS.get(target.codec, target.codec)
    origin = target.origin
    if (
        origin is not None
        and origin.codec == target.codec
        and _KEPT_LOSSLESS_CODECS.fullmatch(origin.ffmpeg_codec)
        and (target.is_grafted or same_container(origin.extension, target.extension))
        and (target.is_grafted or target.container not in MP4_CONTAINERS)
    ):
        return origin.ffmpeg_codec
    if target.container in ("flac", "ogg", "wv"):
        return "wavpack" if target.container == "wv" else "flac"
    is_for_editing = target.container in ("avi", "asf") or (
        target.container == "mov" and target.keeps_video
    )
    if target.codec in ("PCM_16", "PCM_24") and not is_for_editing:
        return "flac" if target.container == "matroska" else "alac"
    return "pcm_" + (_PCM_NAMES.get(target.codec) or f"s{BITS[target.codec]}le")


def _muxer(target: Target) -> str:
    """For sound that will be grafted, the one that describes it as the song's own track was."""
    if not (target.is_grafted and target.origin):
        return target.container
    is_quicktime = target.origin.extension == ".mov" or _encoder(target).startswith("pcm")
    return "mov" if is_quicktime else "mp4"


def _options(target: Target) -> dict[str, str]:
    if target.container in MP4_CONTAINERS:
        # On this clock the edit list gives the length to the sample. Carrying a song's contents
        # over rewrites the file with its index first, so then FFmpeg need not.
        options = {"movie_timescale": str(target.rate_hz)}
        return options if target.origin else options | {"movflags": "+faststart"}
    if target.container == "mpegts":
        return {"mpegts_m2ts_mode": str(int(target.extension != ".ts"))}
    # No tag with FFmpeg's name in it, where the song's own are to go.
    return {"mp3": {"id3v2_version": "0"}, "wv": {"fflags": "+bitexact"}}.get(target.container, {})


@contextmanager
def _system_errors() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        cause = system_cause(error)
        if not isinstance(error, OSError):
            cause = f"the format cannot hold this audio or picture ({cause})"
        raise OSError(errno.EIO, cause) from error
