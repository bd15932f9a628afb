"""Audio file formats: what the reader and the writer know about each."""
