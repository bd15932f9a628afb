"""Make the parts of a mix easier to tell apart, by automatic EQ or automatic mixing.

Start at `pipeline`. A method chooses `settings`: `gentle` by default, or the papers' `autoeq` and
`automix`. Then `strips` applies them to the `tracks`, `measure` gives the figures, and `outputs`
and `report` write the result.
"""

from assess.unmask.autoeq.live import LiveEq, LiveEqualiser
from assess.unmask.autoeq.offline import OfflineEq
from assess.unmask.automix.method import AutoMix
from assess.unmask.gentle.method import Gentle
from assess.unmask.gentle.room import make_room
from assess.unmask.pipeline import unmask
from assess.unmask.proposal import Move
from assess.unmask.results import Unmasked
from assess.unmask.settings import Group, Settings, Strip
from assess.unmask.settings_file import read_settings
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Bell

__all__ = [
    "AutoMix",
    "Bell",
    "Dynamics",
    "Gentle",
    "Group",
    "LiveEq",
    "LiveEqualiser",
    "Move",
    "OfflineEq",
    "Settings",
    "Strip",
    "Unmasked",
    "make_room",
    "read_settings",
    "unmask",
]
