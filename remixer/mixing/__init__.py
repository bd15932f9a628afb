"""The one mixing engine.

    Recipe ──analyse(song, stems)──▶ Plan ──render──▶ blocks ──Delivery──▶ a file

`remixing` has the public calls. Start at `session`, which goes through the rest in order:

1. `options` and `flags` turn their arguments into a `recipe` of `strips`: what is wanted.
   `recipe_keys` checks one that comes from a file.
2. `stems` and `own_stems` make the fewest stems that can carry it out.
3. `analysis` works out, with `compensation`, what will be done, and `render` does it.
4. `delivery` stores the result at the loudness and under the ceiling that `mastering` reaches.

`audition` keeps a session open, to preview many remixes.
"""
