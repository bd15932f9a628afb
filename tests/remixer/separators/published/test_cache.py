"""The cache of stems, seen through a separator."""

import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import remixer
from remixer.separators import StemCache
from remixer.separators.published import onnx_session
from remixer.separators.published.cache import Entries, key_of

SONG = np.random.default_rng(0).normal(size=(20000, 2)).astype(np.float32) / 9  # 0.16 MB.


@pytest.fixture
def model(graphs, tmp_path):
    return graphs.write_mdx(tmp_path / "a.onnx")


@pytest.fixture
def runs(monkeypatch):
    """A list that grows whenever a graph is run."""
    runs, run = [], onnx_session.run
    monkeypatch.setattr(onnx_session, "run", lambda *given: runs.append(1) or run(*given))
    return runs


def stems_in(folder):
    return [path for path in folder.iterdir() if path.stat().st_size > 1000]


@pytest.mark.slow
def test_the_same_audio_and_model_need_no_network(model, estimate, monkeypatch):
    first = remixer.separate(remixer.Audio(SONG, 44100), separator=model)["vocals"].samples
    monkeypatch.setattr(onnx_session, "open_session", None)
    for suffix in (".onnx", ".json"):
        model.with_suffix(suffix).rename(model.with_name(f"renamed{suffix}"))
    separator = remixer.load_separator(model.with_name("renamed.onnx"))
    blocks = separator.separate([SONG[:7], SONG[7:]], 44100, ["vocals"])
    np.testing.assert_array_equal(next(blocks)["vocals"], first)
    assert separator.reused == 1


def test_any_change_is_computed_afresh(model, graphs, estimate, runs):
    estimate(remixer.load_separator(model), SONG)
    changed = SONG.copy()
    changed[-1, -1] += 1e-6
    estimate(remixer.load_separator(model), changed)
    estimate(remixer.load_separator(model), SONG, rate_hz=48000)
    estimate(remixer.load_separator(model), SONG.reshape(-1, 1)[:20000])
    estimate(remixer.load_separator(graphs.write_mdx(model, 0.25)), SONG)
    estimate(remixer.load_separator(graphs.write_mdx(model, 0.25, compensate=1.1)), SONG)
    assert len(runs) == 6


def test_one_run_keeps_every_stem(graphs, estimate, runs, tmp_path):
    separator = remixer.load_separator("scnet", weights=graphs.write_scnet(tmp_path / "a"))
    vocals, drums = (estimate(separator, SONG - SONG.mean(), stem) for stem in ("vocals", "drums"))
    np.testing.assert_allclose(vocals, 4 * drums, atol=1e-5)
    assert len(runs) == 1


def test_without_the_cache_nothing_is_kept_or_reused(model, estimate, runs, cache_folder):
    estimate(remixer.load_separator(model, cache=False), SONG)
    assert not cache_folder.exists()
    estimate(remixer.load_separator(model), SONG)
    estimate(remixer.load_separator(model, cache=False), SONG)
    assert len(runs) == 3


@pytest.mark.parametrize("damage", [lambda d: d[:-9], lambda d: b"", lambda d: d[:9] + d[8:-1]])
def test_damaged_entries_are_made_again(model, estimate, runs, cache_folder, damage):
    first = estimate(remixer.load_separator(model), SONG)
    for path in cache_folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    for _ in range(2):
        np.testing.assert_array_equal(estimate(remixer.load_separator(model), SONG), first)
    assert len(runs) == 2


def test_the_least_recently_used_make_way(model, estimate, runs, cache_folder, monkeypatch):
    monkeypatch.setenv("REMIX_CACHE_MB", "0.4")
    separator = remixer.load_separator(model)
    for gain in (1, 2, 1, 3, 1):
        for path in cache_folder.iterdir():  # A clock may be too coarse to order them.
            os.utime(path, (path.stat().st_mtime - 10,) * 2)
        estimate(separator, gain * SONG)
        assert StemCache().size_bytes() <= 400_000
    assert len(runs) == 3
    estimate(separator, 2 * SONG)
    assert len(runs) == 4


@pytest.mark.parametrize(
    ("variable", "note"), [("REMIX_CACHE_MB", "too long"), ("REMIX_CACHE_DIR", "not cached")]
)
def test_a_cache_that_cannot_take_them_costs_only_a_note(
    model, estimate, monkeypatch, caplog, variable, note
):
    monkeypatch.setenv(variable, "0.1" if variable.endswith("MB") else str(model))
    assert estimate(remixer.load_separator(model), SONG).shape == SONG.shape
    assert len(caplog.messages) == 1
    assert note in caplog.text


@pytest.mark.slow
def test_memory_does_not_grow_with_the_song(model, estimate):
    separator = remixer.load_separator(model)
    estimate(separator, np.tile(SONG, (5, 1)))  # Loads all that is loaded late.

    def peak_bytes(blocks):
        tracemalloc.start()
        for _ in separator.separate([SONG] * blocks, 44100, ["vocals"]):
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    short, long, cached = map(peak_bytes, (30, 90, 90))
    assert max(long, cached) < short + 30 * SONG.nbytes  # Half of what the longer song adds.


def test_an_unfinished_run_keeps_nothing(model, cache_folder):
    blocks = remixer.load_separator(model).separate([np.tile(SONG, (4, 1))], 44100, ["vocals"])
    next(blocks)
    blocks.close()
    assert not stems_in(cache_folder)


def test_runs_at_once_agree(model, estimate, cache_folder):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: estimate(remixer.load_separator(model), SONG), range(6)))
    assert all(np.array_equal(each, found[0]) for each in found)
    assert len(stems_in(cache_folder)) == 1


def test_a_kill_while_writing_leaves_no_entry_and_is_swept_up(cache_folder):
    program = (
        "import os; from remixer.separators.published.cache import Entries, key_of\n"
        "def pieces(): yield bytes(999999); os._exit(9)\n"
        "Entries().store(key_of('a'), pieces(), 2000000)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 9
    assert Entries().open(key_of("a")) is None
    [left] = stems_in(cache_folder)
    os.utime(left, (0, 0))
    Entries().remember(key_of("b"), "")
    assert not left.exists()


def test_the_command_says_where_it_is_and_clears_only_its_own(
    model, estimate, cache_folder, run_cli
):
    estimate(remixer.load_separator(model), SONG)
    (own := cache_folder / "notes.txt").write_text("mine")
    assert f"at most 2000 MB, in {cache_folder}" in run_cli("separators").stdout
    assert run_cli("separators", "--clear-cache").returncode == 0
    assert list(cache_folder.iterdir()) == [own]
