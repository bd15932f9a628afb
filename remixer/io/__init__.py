"""Files in and out.

Start at `reader`, which opens any song as a `source.Source`, and at `writer`. `formats` has what
each container needs, and `contents` carries over what a file holds beside its sound. `atomic`
writes a file whole or not at all, `guard` keeps it off the inputs, and `proof` checks that it
plays. `stem_folders` reads stems side by side, `stem_fit` holds them against their song. `batch`
and `result_names` handle many songs, and `text` reads text however it was saved.
"""
