"""What a method hands back: its settings, and whatever it learnt in choosing them."""

from dataclasses import dataclass
from typing import NamedTuple

from assess.unmask.measure import Figures
from assess.unmask.settings import Settings
from remixer.dsp.equaliser import Bell


@dataclass(frozen=True)
class Move:
    """One bell on one track, and in plain words what it is for."""

    track: str
    bell: Bell
    purpose: str


class Proposal(NamedTuple):
    """Settings, and the whole song's figures where choosing the settings measured them."""

    settings: Settings
    before: Figures | None = None
    after: Figures | None = None
    moves: tuple[Move, ...] = ()
    why_none: str = ""
