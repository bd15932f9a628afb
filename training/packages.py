"""The Debian packages whose sounds may be trained on, and fetching them."""

import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from remixer.core.errors import InputError

SPEECH = ("fillets-ng-data-cs", "fillets-ng-data-nl", "klettres-data", "ktuberling-data")
BAND_MUSIC = (
    "fretsonfire-songs-muldjord",
    "fretsonfire-songs-sectoid",
    "nexuiz-music",
    "supertuxkart-data",
    "xmoto-data",
)
OTHER_MUSIC = (
    "drascula-music",
    "hyperrogue-music",
    "planetblupi-music-ogg",
    "singularity-music",
    "ufoai-music",
)
SONGS = ("marsshooter-data",)
INSTRUMENTS = (
    "fluid-soundfont-gm",
    "hydrogen-drumkits",
    "musescore-general-soundfont-lossless",
)


def unpacked(package: str, folder: Path) -> Path:
    """The folder with a package's files. It is downloaded once, and never installed."""
    target = folder / package
    if not target.exists():
        if not (shutil.which("apt-get") and shutil.which("dpkg")):
            raise InputError(target, "unpack this Debian package here: there is no apt-get")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as name:
            scratch = Path(name)
            if subprocess.run(["apt-get", "download", package], cwd=scratch).returncode:
                raise InputError(target, "the package could not be downloaded")
            subprocess.run(["dpkg", "-x", next(scratch.glob("*.deb")), scratch / "x"], check=True)
            (scratch / "x").rename(target)
    for archive in target.rglob("*.pk3"):
        with zipfile.ZipFile(archive) as contents:
            contents.extractall(archive.with_suffix(""))
        archive.unlink()
    return target
