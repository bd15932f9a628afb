"""Files in and out.

Start at `reader`, which opens any song as a `source.Source`, and at `writer`. `formats` has what
each container needs. `atomic` writes a file whole or not at all, `stem_folders` reads stems side by
side, `batch` names the results of many songs, and `text` reads text however it was saved.
"""
