"""The remix itself.

`remixing` has the public calls, and `options` checks their arguments. Start at `passes.remix_song`,
which goes through the rest in order: `faders` (which stems to make), `balance` or `own_stems` (the
stems and their gains), `compensation`, `mastering` (loudness and peaks), and `delivery`.
"""
