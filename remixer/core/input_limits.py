"""The largest inputs that are accepted. Anything beyond them is refused before work starts."""

MIN_RATE_HZ = 4_000
MAX_RATE_HZ = 768_000
MAX_CHANNELS = 32
MAX_DURATION_S = 24 * 3600
MAX_TRACKS = 256
MAX_GAIN_DB = 60.0
# A float file may pass full scale, but by 120 dB only when its bytes are not audio.
MAX_SAMPLE = 1e6
MAX_PIPED_BYTES = 8_000_000_000
MAX_UNKNOWN_BYTES = 8_000_000
"""How much of a pipe is kept before it must have shown its format."""
MAX_YAML_BYTES = 1_000_000
MAX_TOML_BYTES = 1_000_000
MAX_FILTERS = 32

MAX_OFFSETS = 128
MAX_SYSTEMS = 256
MAX_SONGS = 100_000
MAX_NESTING = 32
"""Of lists and objects in JSON, and of folders in a corpus."""

MAX_TEXT_BYTES = 500_000_000
MAX_TABLE_LINES = 2_000_000
MAX_TABLE_COLUMNS = 16_384
MAX_TABLE_CELLS = 40_000_000
MAX_CONDITIONS = 250_000
MAX_SCALES = 100
MAX_MEASURES = 1_000
