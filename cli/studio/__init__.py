"""`remix studio [SONG]`: faders in a browser.

`command` starts it. The page in `static` calls the `routes`, which lie behind a `guard`. They
open a `song`, perhaps from an `upload`, and give the page an `overview` to draw. What its controls
ask for is a `wish`, which `previews` turns into gains and `results` into a file. The sound itself
is the library's, from `remixer.Audition`.
"""

from cli.studio.command import studio

__all__ = ["studio"]
