"""What a file holds beside its sound: tags, pictures, markers, chunks, other tracks.

Start at `carrying`. It takes an `inventory` of the song, has the output's format store what it can,
takes an inventory of the result, and names the difference. An inventory is a list of `items`.

Each other module knows one format, and has the same two jobs: to list every piece of a file as an
item, understood or not, and to store items. Pieces in its own form are stored byte for byte; of the
rest it stores the meaning, with the help of `tag_names`.
"""
