"""What listeners hear and say: anchors, degradations, listening tests and their ratings.

A study goes through the packages in order: `stimuli` makes the sounds, `listening` builds and
serves the test, and `ratings` analyses the answers. `web` is the server and browser player that the
listening test and the studio share.
"""

import lazy_loader

# The names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
