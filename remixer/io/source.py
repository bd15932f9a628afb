"""Audio that can be read in blocks, as many times as needed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from remixer.core.audio import Audio, Samples
from remixer.core.blocks import Spool, join
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import Layout

Version = tuple[int, int, int]


def version_of(path: Path) -> Version | None:
    """What differs once a file has been replaced or written to; None if it is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Origin:
    """The file behind a source, and how its audio is stored."""

    path: Path
    extension: str
    """The usual extension for what the file holds, whatever it is called."""
    codec: str
    """libsndfile's name for a depth (`PCM_16`, `FLOAT`…), or FFmpeg's for a lossy codec."""
    rate_hz: int
    duration_s: float = 0.0
    """By the header."""
    ffmpeg_codec: str = ""
    """FFmpeg's name for the codec, lossless ones too, if FFmpeg reads the file."""
    stream_index: int = 0
    stream_id: int = 0
    """The container's own number for the stream."""
    has_video: bool = False
    has_other_tracks: bool = False
    """A picture, subtitles or more sound. A cover is none."""
    sound_header: bool = True
    profile: str = ""
    """FFmpeg's name for a variant of the codec that the writer lacks, such as `HE-AAC`."""
    sound_number: int = 0
    """The stream's place among the file's audio streams."""
    sound_count: int = 1
    version: Version | None = None
    """Of the file when it was opened."""

    @property
    def has_changed(self) -> bool:
        """Whether the file is no longer the one that was opened."""
        return self.version is not None and version_of(self.path) != self.version

    def refuse_changed(self) -> None:
        if self.has_changed:
            raise InputError(self.path, "was changed or removed while it was in use: try again")

    @property
    def is_lossless(self) -> bool:
        return self.codec.isupper()  # Depths are in capitals.


@dataclass(frozen=True)
class Source:
    """Open audio. Each call of `blocks()` starts again at the first sample."""

    name: str
    rate_hz: int
    layout: Layout
    blocks: Callable[[], Iterator[Samples]]
    length_hint: int | None = None
    """Samples by the header, which is good enough for a progress bar and no more."""
    origin: Origin | None = None

    @property
    def channels(self) -> int:
        return len(self.layout)

    def read(self) -> Audio:
        """All of it, in memory."""
        return Audio(join(self.blocks(), self.channels), self.rate_hz)


def spooled(source: Source, progress: Progress | None = None) -> Spool:
    """Decode once, to disk. Damage shows before any work."""
    stage = f"{Path(source.name).name}: reading"
    return Spool.of(tracked(source.blocks(), progress, stage, source.length_hint), source.channels)


@contextmanager
def decoded(source: Source, progress: Progress | None = None) -> Iterator[Source]:
    """The source read from a `spooled` copy, whose length hint is exact."""
    with spooled(source, progress) as spool:
        yield replace(source, blocks=spool.blocks, length_hint=spool.length)
