"""The formats that can be written, and which codec a song gets in each."""

from remixer.io.source import Origin

BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
FLOATS = ("FLOAT", "DOUBLE")
PLAIN_CONTAINERS = ("wav", "w64", "aiff", "caf", "au")
MP4_CONTAINERS = ("ipod", "mp4", "mov", "3gp", "3g2")

_INTEGERS = ("PCM_24", "PCM_16")
_DEEP = ("PCM_32", *FLOATS)
_ANY_DEPTH = (*_INTEGERS, *_DEEP)
_MP4 = ("aac", *_INTEGERS)
_MOVIE = ("aac", "mp3", "ac3", "eac3", *_INTEGERS)
# Extension: FFmpeg's name for the container, and the codecs it takes, the default first.
CONTAINERS = {
    ".wav": ("wav", (*_ANY_DEPTH, "PCM_U8")),
    ".w64": ("w64", (*_ANY_DEPTH, "PCM_U8")),
    **dict.fromkeys((".aiff", ".aif", ".aifc"), ("aiff", (*_ANY_DEPTH, "PCM_S8"))),
    ".caf": ("caf", (*_ANY_DEPTH, "PCM_S8")),
    ".au": ("au", (*_ANY_DEPTH, "PCM_S8")),
    ".flac": ("flac", _INTEGERS),
    ".wv": ("wv", _ANY_DEPTH[:-1]),
    **dict.fromkeys((".ogg", ".oga"), ("ogg", ("vorbis", "opus", *_INTEGERS))),
    ".opus": ("ogg", ("opus",)),
    ".mp3": ("mp3", ("mp3",)),
    ".aac": ("adts", ("aac",)),
    ".ac3": ("ac3", ("ac3",)),
    **dict.fromkeys((".m4a", ".m4b"), ("ipod", _MP4)),
    **dict.fromkeys((".mp4", ".m4v"), ("mp4", (*_MOVIE, "opus"))),
    ".mov": ("mov", (*_MOVIE, *_DEEP)),
    ".3gp": ("3gp", ("aac",)),
    ".3g2": ("3g2", ("aac",)),
    **dict.fromkeys((".mkv", ".mka"), ("matroska", (*_MOVIE, *_DEEP, "opus"))),
    ".webm": ("webm", ("opus",)),
    ".flv": ("flv", ("aac", "mp3")),
    ".wmv": ("asf", ("mp3", "ac3", *_INTEGERS)),
    ".avi": ("avi", ("mp3", "ac3", *_ANY_DEPTH)),
    **dict.fromkeys((".ts", ".mts", ".m2ts"), ("mpegts", ("aac", "mp2", "mp3", "ac3", "eac3"))),
}
WRITABLE_EXTENSIONS = tuple(CONTAINERS)
WITH_TRACKS = (*MP4_CONTAINERS, "matroska", "webm", "avi", "flv", "mpegts", "asf")
VIDEO_EXTENSIONS = {
    extension for extension, (container, _) in CONTAINERS.items() if container in WITH_TRACKS
} - {".m4a", ".m4b", ".mka"}
# Any other that takes both kinds is expected to be lossy, unless the song is of its own kind.
_LOSSLESS_IF_THE_SONG_IS = (".mka", ".mkv", ".oga", ".mov")


def same_container(first: str, second: str) -> bool:
    """Whether two extensions, such as `.aif` and `.aiff`, name one kind of file."""
    kinds = {container_of(first), container_of(second)}
    return len(kinds) == 1 or kinds <= set(MP4_CONTAINERS)


def container_of(extension: str) -> str:
    return CONTAINERS.get(extension.lower(), (extension.lower(),))[0]


def codecs_of(extension: str) -> tuple[str, ...]:
    return CONTAINERS.get(extension, ("", ()))[1]


def family_of(extension: str) -> str:
    """What the formats that one demuxer reads have in common."""
    container = container_of(extension)
    return "mp4" if container in MP4_CONTAINERS else {"webm": "matroska"}.get(container, container)


def keeps_depth(extension: str, origin: Origin) -> bool:
    """Whether the format can be written, and leaves a lossless song lossless at its depth."""
    if extension not in CONTAINERS:
        return False
    codec = choose_codec(extension, None, origin)
    is_deep_enough = BITS.get(codec, 0) >= BITS.get(origin.codec, 16) and origin.codec not in FLOATS
    return not origin.is_lossless or codec == origin.codec or is_deep_enough


def choose_codec(extension: str, subtype: str | None, origin: Origin | None) -> str:
    container, codecs = CONTAINERS[extension]
    wanted = subtype or (origin.codec if origin else "FLOAT")
    is_own_kind = origin is not None and family_of(origin.extension) == family_of(extension)
    if origin and is_own_kind and origin.ffmpeg_codec == "flac" and wanted == origin.codec:
        # Few players take FLAC of 8 or 32 bits, so only a song that is such gives one.
        codecs += (wanted,) * (container in ("flac", "matroska") or extension in (".ogg", ".oga"))
    if wanted in ("PCM_U8", "PCM_S8", "ULAW", "ALAW"):
        eight_bit = [codec for codec in codecs if BITS.get(codec) == 8 and wanted in BITS]
        wanted = eight_bit[0] if eight_bit else "PCM_16"
    if wanted not in BITS and wanted not in FLOATS:
        wanted = "opus" if wanted == "vorbis" and container == "matroska" else wanted
        return wanted if wanted in codecs else codecs[0]
    if codecs[0] not in BITS:
        is_kin = is_own_kind or (
            container != "ogg"
            and origin is not None
            and (origin.has_video or origin.extension in (".m4a", ".mka"))
        )
        if not (is_kin or (origin and extension in _LOSSLESS_IF_THE_SONG_IS)):
            return codecs[0]
    if wanted in codecs:
        return wanted
    return "PCM_24" if "PCM_24" in codecs and not subtype else codecs[0]
