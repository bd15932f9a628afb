"""Separators: what they are, and how to get one by name.

Start at `protocol`. `catalogue` loads one, `builtin` runs the project's own networks (`features`
and `low_end` before them, `centring` and `refining` after), `published` other people's, `command`
any program and `function` any Python function. `splitting` turns their estimates into stems that
sum to the song.
"""

from remixer.separators.catalogue import SeparatorInfo, list_separators, load_separator
from remixer.separators.protocol import Separator
from remixer.separators.published.cache import StemCache

__all__ = ["Separator", "SeparatorInfo", "StemCache", "list_separators", "load_separator"]
