"""How large each named separator's weights are, and whether they are here, without loading them."""

import os
from pathlib import Path

from remixer.separators.published.models import MODELS

# The ends of the published files' names, which tell the models apart in torch's shared cache.
OPEN_UNMIX_FILES = {
    "umxhq": ("b62c91ce", "9619578f", "8d85a5bd", "b52fbbf7"),
    "umxl": ("bccbd9aa", "69e0ebd4", "2ca1ce51", "c8c5b3e6"),
}
_DEMUCS_FILES = {
    "htdemucs": ("955717e8",),
    "htdemucs_ft": ("f7e0c4bc", "d12395a8", "92cfc3b6", "04573f0d"),
}
_MB_A_FILE = {"umxhq": 35.6, "umxl": 113.1, "htdemucs": 84, "htdemucs_ft": 84}


def weights_on_disk(name: str) -> tuple[float, bool]:
    """The size in megabytes, and whether they have been downloaded."""
    from huggingface_hub.constants import HF_HUB_CACHE

    from remixer.separators.published.download import local_copy

    if name == "builtin":
        shipped = Path(__file__).parents[1].glob("weights/*.onnx")
        return round(sum(path.stat().st_size for path in shipped) / 1e6, 1), True
    if name in MODELS and (file := MODELS[name].file):
        return round(file.size_bytes / 1e6), local_copy(file) is not None
    caches = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache"))
    torch_cache = Path(os.environ.get("TORCH_HOME", caches / "torch")).expanduser()
    hub_cache = Path(HF_HUB_CACHE)
    files = (OPEN_UNMIX_FILES | _DEMUCS_FILES)[name]
    is_here = all(
        any(torch_cache.glob(f"hub/checkpoints/*{file}*th"))
        or any(hub_cache.glob(f"models--adefossez--*/snapshots/*/{file}.safetensors"))
        for file in files
    )
    return round(len(files) * _MB_A_FILE[name]), is_here
