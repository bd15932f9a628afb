"""A change of a whole song's key and tempo."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KeyTempo:
    """Each leaves the other alone. It is true if it changes anything."""

    semitones: float = 0.0
    tempo: float = 1.0

    def __bool__(self) -> bool:
        return self != KeyTempo()

    def length(self, samples: int) -> int:
        """What so many samples become."""
        return round(samples / self.tempo)
