"""`remix studio [SONG]`: faders in a browser.

`command` starts it. The page in `static` calls the `routes`, which lie behind a `guard`. They
open a `song`, perhaps from an `upload`, and give the page an `overview` to draw. The page edits a
recipe and sends it as a `wish`, which `renditions` turns into sound and `results` into a file. The
sound itself is the library's, from a `Rehearsal`.
"""

from cli.studio.command import studio

__all__ = ["studio"]
