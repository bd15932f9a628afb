"""The remix itself.

`remixing` has the public calls, and `options` checks their arguments. Start at `passes.remix_song`,
which goes through the rest in order:

1. `passage`: the part of the song that changes.
2. `faders`: which stems have to be made. `estimated_stems` (with `compensation`) or `own_stems`
   makes them, and gives a `balance`. `voice_placing` finds the gain for a `voice_level`.
3. `finishing`: the loudness and ceilings, which `mastering` reaches and `delivery` checks.

`audition` keeps a song's stems for many remixes, and previews them with `sum_loudness`.
`stem_files` and `stem_delivery` write the stems themselves.
"""
