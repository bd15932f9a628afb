from .core.audio import Audio
from .core.errors import Failure, InputError, MissingExtraError, OutputError, RemixError, UsageError
from .dsp.loudness import Loudness
from .io.metering import measure_loudness
from .io.reader import read_audio
from .io.resuming import Skipped
from .io.stem_folders import read_stems
from .io.writer import write_audio
from .mixing.audition import Audition, Preview
from .mixing.live import Live
from .mixing.recipe import Recipe
from .mixing.remixing import remix, remix_file, remix_files
from .mixing.render import VoiceMove
from .mixing.riding import VoiceRide
from .mixing.session import Remixed
from .separators import Separator, SeparatorInfo, list_separators, load_separator
from .separators.splitting import separate
from .separators.stem_files import Separated, separate_files

__all__ = [
    "Audio",
    "Audition",
    "Failure",
    "InputError",
    "Live",
    "Loudness",
    "MissingExtraError",
    "OutputError",
    "Preview",
    "Recipe",
    "RemixError",
    "Remixed",
    "Separated",
    "Separator",
    "SeparatorInfo",
    "Skipped",
    "UsageError",
    "VoiceMove",
    "VoiceRide",
    "list_separators",
    "load_separator",
    "measure_loudness",
    "read_audio",
    "read_stems",
    "remix",
    "remix_file",
    "remix_files",
    "separate",
    "separate_files",
    "write_audio",
]
