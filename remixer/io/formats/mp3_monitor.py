"""Decoding an MP3 while it is being encoded, which spares a second pass over the finished file."""

from collections import deque

import av

from remixer.core.audio import Samples
from remixer.core.blocks import join
from remixer.io.formats.ffmpeg_reader import frame_samples
from remixer.io.formats.ffmpeg_writer import DELAY_SAMPLES


class Mp3Monitor:
    """Gives the samples that a gapless player will get. `add` and `take` may be in two threads."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._packets: deque[bytes] = deque()
        decoder = av.CodecContext.create("mp3float", "r")
        assert isinstance(decoder, av.AudioCodecContext)
        self._decoder = decoder
        self._position = -DELAY_SAMPLES["mp3"]

    def add(self, packet: bytes) -> None:
        self._packets.append(packet)

    def take(self, length: int) -> Samples:
        """Decode what has come, less the encoder's delay and any padding past `length` samples."""
        packets = [av.Packet(self._packets.popleft()) for _ in range(len(self._packets))]
        frames = (frame for packet in packets for frame in self._decoder.decode(packet))
        samples = join(map(frame_samples, frames), self._channels)
        start, self._position = self._position, self._position + len(samples)
        return samples[max(-start, 0) : max(length - start, 0)]
