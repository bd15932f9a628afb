"""Separators: what they are, and how to get one by name.

Start at `protocol`. `catalogue` loads one, `builtin` runs the project's own networks, and
`splitting` turns any separator's estimates into stems that sum to the song.
"""

from remixer.separators.catalogue import SeparatorInfo, list_separators, load_separator
from remixer.separators.protocol import Separator

__all__ = ["Separator", "SeparatorInfo", "list_separators", "load_separator"]
