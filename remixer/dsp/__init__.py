"""Signal processing: arrays in, arrays out, and no files.

There is one of each: `stft`, `biquad`, `equaliser`, `resample`, `compressor`, `limiter`, and the
`loudness` and `peaks` meters. `compiled` and `matmul` make their inner loops quick.
"""
