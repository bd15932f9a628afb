"""Separators: what they are, and how to get one by name."""

from remixer.separators.catalogue import SeparatorInfo, list_separators, load_separator
from remixer.separators.protocol import Separator

__all__ = ["Separator", "SeparatorInfo", "list_separators", "load_separator"]
