"""Make the parts of a mix easier to tell apart, by automatic EQ or automatic mixing."""

from assess.unmask.automix import AutoMix
from assess.unmask.live_eq import LiveEq, LiveEqualiser
from assess.unmask.offline_eq import OfflineEq
from assess.unmask.pipeline import unmask
from assess.unmask.results import Unmasked
from assess.unmask.room import make_room
from assess.unmask.settings import Group, Settings, Strip
from assess.unmask.settings_file import read_settings
from remixer.compressor import Dynamics
from remixer.equaliser import Bell

__all__ = [
    "AutoMix",
    "Bell",
    "Dynamics",
    "Group",
    "LiveEq",
    "LiveEqualiser",
    "OfflineEq",
    "Settings",
    "Strip",
    "Unmasked",
    "make_room",
    "read_settings",
    "unmask",
]
