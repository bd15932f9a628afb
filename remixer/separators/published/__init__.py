"""Other people's trained models, as separators.

Each family's module has a `load(spec, weights, options)`:

- `spectrogram` runs ONNX graphs that map a spectrogram to those of its stems. `models` has a row
  of data for `roformer` and for `scnet`, `download` fetches them, and `uvr` makes the row of an
  MDX-Net file.
- `msst` (with `msst_config` and `msst_stems`), `demucs` and `openunmix` run on torch, with
  `torch_model`.

All give a `separator.PublishedSeparator`, which works in chunks, keeps its stems in the `cache`,
and has `plausibility` compare its voice with that of `builtin`. `naming` names the stems.
"""
