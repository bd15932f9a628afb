from .core.audio import Audio
from .core.errors import Failure, InputError, MissingExtraError, OutputError, RemixError, UsageError
from .dsp.loudness import Loudness
from .io.metering import measure_loudness
from .io.reader import read_audio
from .io.stem_folders import read_stems
from .io.writer import write_audio
from .mixing.remixing import Remixed, remix, remix_file, remix_files
from .separators import Separator, SeparatorInfo, list_separators, load_separator
from .separators.splitting import Separated, separate, separate_files

__all__ = [
    "Audio",
    "Failure",
    "InputError",
    "Loudness",
    "MissingExtraError",
    "OutputError",
    "RemixError",
    "Remixed",
    "Separated",
    "Separator",
    "SeparatorInfo",
    "UsageError",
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
