"""Compiled loops run whether or not they can be cached."""

import errno
import runpy
from pathlib import Path

import pytest
from numba.core import caching, event

ROOT = Path(__file__).parents[3]
MODULE = "from remixer.dsp.compiled import compiled\n@compiled()\ndef double(x): return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")
    (tmp_path / "loop.py").write_text(MODULE)
    return lambda: runpy.run_path(str(tmp_path / "loop.py"), run_name="__main__")["double"]


@pytest.mark.slow
def test_a_loop_is_compiled_once(load):
    with event.install_recorder("numba:compile") as first:
        assert load()(2) == 4
    with event.install_recorder("numba:compile") as second:
        assert load()(3) == 6
    assert first.buffer and not second.buffer


def test_no_folder_can_be_written(load, tmp_path, monkeypatch):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # Not even root can make a folder inside a file.
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert load()(2) == 4
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_disk_is_full(load, monkeypatch):
    def save(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", save)
    assert load()(2) == 4


def test_every_loop_is_compiled_this_way():
    modules = (
        path for top in ("remixer", "assess", "anchors") for path in ROOT.glob(f"{top}/**/*.py")
    )
    assert [path.name for path in modules if b"njit(" in path.read_bytes()] == ["compiled.py"]
