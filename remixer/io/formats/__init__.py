"""Audio file formats: how the reader and the writer get at the sound in each.

`targets` chooses how to store an output, among the `containers`. libsndfile takes the uncompressed
formats (`sndfile_*`), and FFmpeg the rest (`ffmpeg_*`), with `timestamps` and `track_copies` for
video. `headers` and `lengths` check what a file says against what it holds. All else in a file is
for the package `contents`.
"""
