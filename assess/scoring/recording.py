"""The way back from a score to its audio, for a report to play and advice to be tried on."""

import logging
from collections.abc import Mapping, Sequence

from remixer.core.audio import Audio, Samples
from remixer.core.blocks import join
from remixer.core.errors import InputError
from remixer.io.source import Source
from remixer.separators import Separator

logger = logging.getLogger(__name__)


class Recording:
    """Reads the audio again when asked. A pickled copy has none: open files do not travel.

    It has the true `stems`, or the `separator` that estimated them, or neither.
    """

    def __init__(
        self,
        source: Source | None = None,
        stems: Mapping[str, Source] | None = None,
        separator: Separator | None = None,
    ) -> None:
        self.source, self.stems, self.separator = source, stems, separator

    def __reduce__(self) -> tuple[type["Recording"], tuple[()]]:
        return Recording, ()

    def passages(self, spans_s: Sequence[tuple[float, float]]) -> list[Audio | None]:
        """Read these stretches in one pass; None for one that is no longer there."""
        if self.source is None or not spans_s:
            return [None] * len(spans_s)
        rate_hz, done = self.source.rate_hz, 0
        spans = [(round(start_s * rate_hz), round(end_s * rate_hz)) for start_s, end_s in spans_s]
        found: list[list[Samples]] = [[] for _ in spans]
        try:
            for block in self.source.blocks():
                for parts, (start, end) in zip(found, spans, strict=True):
                    if start < min(done + len(block), end) and end > done:
                        parts.append(block[max(start - done, 0) : end - done])
                done += len(block)
                if all(end <= done for _, end in spans):
                    break
        except (InputError, OSError):
            logger.warning("%s: cannot be read again, so the report lacks audio", self.source.name)
        channels = self.source.channels
        return [Audio(join(parts, channels), rate_hz) if parts else None for parts in found]
