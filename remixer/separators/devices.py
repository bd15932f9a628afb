"""Where a network runs: one set of names for ONNX Runtime and torch."""

import re
from dataclasses import dataclass

from remixer.core.errors import UsageError

DEVICES = ("auto", "cpu", "gpu", "cuda", "mps", "directml")
_SYNONYMS = {"rocm": "cuda", "coreml": "mps", "dml": "directml"}


@dataclass(frozen=True)
class Device:
    """`auto` is a GPU if the runtime has one, and `gpu` insists on one of any make."""

    kind: str = "auto"
    index: int = 0

    @classmethod
    def named(cls, name: str | None) -> "Device":
        """Read a name as `--device` takes it.

        Example:
            >>> Device.named("CUDA:1")
            Device(kind='cuda', index=1)
        """
        match = re.fullmatch(r"([a-z]+)(?::([0-9]+))?", (name or "auto").strip().lower())
        if not match or (kind := _SYNONYMS.get(match[1], match[1])) not in DEVICES:
            raise UsageError(f"no device {name!r}: choose {', '.join(DEVICES)}, or as in cuda:1")
        return cls(kind, int(match[2] or 0))

    def __str__(self) -> str:
        return f"{self.kind}:{self.index}" if self.index else self.kind
