"""The page that every report extends, and charts and audio to put on it.

`page` renders a template, `figures` draws, `players` embeds audio, and `text` and `labels` format
numbers and names without loading matplotlib.
"""

import lazy_loader

# The names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
