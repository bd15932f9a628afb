"""Audio file formats: what the reader and the writer know about each.

`targets` chooses how to store an output. libsndfile takes the uncompressed formats (`sndfile_*`),
and FFmpeg the rest (`ffmpeg_*`).
"""
