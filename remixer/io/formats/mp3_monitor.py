"""Decoding an MP3 while it is being encoded, which spares a second pass over the finished file."""

from collections.abc import Iterable

import av

from remixer.core.audio import Samples
from remixer.core.blocks import join
from remixer.io.formats.ffmpeg_reader import frame_samples
from remixer.io.formats.ffmpeg_writer import DELAY_SAMPLES


class Mp3Monitor:
    """Gives the samples that a gapless player will get."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        decoder = av.CodecContext.create("mp3float", "r")
        assert isinstance(decoder, av.AudioCodecContext)
        self._decoder = decoder
        self._position = -DELAY_SAMPLES["mp3"]

    def decode(self, packets: Iterable[bytes], length: int) -> Samples:
        """The next packets, less the encoder's delay and any padding past `length` samples."""
        frames = (frame for packet in packets for frame in self._decoder.decode(av.Packet(packet)))
        samples = join(map(frame_samples, frames), self._channels)
        start, self._position = self._position, self._position + len(samples)
        return samples[max(-start, 0) : max(length - start, 0)]
