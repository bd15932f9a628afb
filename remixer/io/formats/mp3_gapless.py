"""Making an MP3 as long as its song, by the delay and padding in its first frame's LAME tag.

FFmpeg writes that tag, but loses padding that spans two frames (8.1), or states too short a delay
at low sample rates (9.1).
"""

from pathlib import Path

ENCODER_DELAY_SAMPLES = 576
DECODER_DELAY_SAMPLES = 529

# Bytes from the word "Xing" or "Info", when all four of its fields are there.
_FRAME_COUNT, _GAPS, _CHECKSUM = 8, 141, 154


def state_length(path: Path, length: int, rate_hz: int) -> None:
    """Correct an MP3 that FFmpeg has just written, with no ID3 tag, from `length` samples."""
    with path.open("r+b") as file:
        frame = bytearray(file.read(256))
        at = max(frame.find(word, 0, 40) for word in (b"Xing", b"Info"))
        if at < 0:
            return
        frames = int.from_bytes(frame[at + _FRAME_COUNT : at + _FRAME_COUNT + 4])
        padding = frames * (1152 if rate_hz >= 32000 else 576) - ENCODER_DELAY_SAMPLES - length
        gaps = ENCODER_DELAY_SAMPLES << 12 | min(max(padding, 0), 0xFFF)
        frame[at + _GAPS : at + _GAPS + 3] = gaps.to_bytes(3)
        frame[at + _CHECKSUM : at + _CHECKSUM + 2] = _crc16(frame[: at + _CHECKSUM]).to_bytes(2)
        file.seek(0)
        file.write(frame)


def _crc16(data: bytearray) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc
