"""The manual's `console` commands need a corpus, a network or hours. They run here, scaled down."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress
from functools import partial
from itertools import product

import pytest

import remixer
from tests.docs.manual import PAGES, PATH, ROOT, code, write_song
from tests.processes import stop, wait_for

# Installing and checking are `.ci/run`'s own steps.
SET_UP = re.compile(
    r"python3 -m venv |pip install |uv tool install |python -m pytest|ruff |mypy|lint-imports"
)
SMALL_TRAINING = "--length 0.0002 --batch-size 1 --device cpu"
# What changes in a command: its size, its addresses, and what it would download.
SCALED_DOWN = {
    r"10\.0\.0\.1|0\.0\.0\.0": "127.0.0.1",
    r"8786|8000": "{port}",
    r"serve test$": "serve test --port {port}",
    r"dask scheduler": r"\g<0> --port {port} --no-dashboard --dashboard-address 127.0.0.1:0",
    r"--nworkers 4": "--nworkers 1 --host 127.0.0.1 --no-dashboard",
    r"/data/musdb18hq": "musdb18hq",
    r"--separator (htdemucs|roformer|scnet)": r"\g<0> --weights ~/weights",
    r"--length 0\.2": SMALL_TRAINING,
    r"--corpus \S+": f"--stems my-songs {SMALL_TRAINING}",
    r"listen build .*": r"\g<0> --excerpt 2",
    r"test/ratings\.csv": "simulated.csv",
    r"FOLDER\.\.\.": "tracks",
    r"live\|swarm\|large\|long": "live",
    r"SONG": "song.wav",
    r"remix_speed .*": r"\g<0> --quick",
    r"eval_speed \S+$": r"\g<0> --quick --seconds 2",
    r"research_scale (quality|bench) (\S+).*": r"research_scale \1 \2 --seconds 0.5",
    r"research_scale ratings": r"\g<0> --quick",
    r" \S+/more-songs": "",
    r"songs/al-james": "songs/first",
    r"six-stems\.ckpt": "six-stems.onnx",
    r"remix studio .*": r"\g<0> --no-browser --port {port}",
    # Chromium keeps a socket in the temporary folder, whose path must be short.
    r".*studio_speed .*": r"env -u TMPDIR \g<0> --minutes 0.25",
    r"--delays 1000 300 120": "--delays 1000",
    r"key_tempo \S+": r"\g<0> --quick",
    r"live_devices .*": r"\g<0> --seconds 2 --delays 300",
    r"(peer|score|published)_speed .*": r"\g<0> --seconds 2",
}


def console_commands(page):
    lines = re.sub(r"\\\n *", "", code(page, "console")).splitlines()
    return [line for line in lines if not SET_UP.match(line)]


@pytest.fixture(scope="module")
def home(tmp_path_factory, samples, shared, peer_weights, need_module):
    """A home folder, with `work` in place of the checkout and a small `shared` beside it."""
    home = tmp_path_factory.mktemp("home")
    work, data = shutil.copytree(samples, home / "work"), home / "shared/data"
    shutil.copytree(peer_weights, home / "weights")
    need_module("onnx")
    from tests.fixtures.onnx_graphs import write_mdx, write_roformer, write_scnet

    write_roformer(home / "weights/melband_roformer_kim_fp32.onnx")
    write_scnet(home / "weights/scnet-large.int8.onnx")
    write_mdx(work / "UVR-MDX-NET-Voc_FT.onnx")
    write_mdx(work / "UVR_MDXNET_KARA_2.onnx", is_karaoke=True)
    write_mdx(work / "Reverb_HQ_By_FoxJoy.onnx", primary_stem="Reverb")
    write_mdx(work / "six-stems.onnx", primary_stem="Guitar")
    for name in ("benchmarks", "docs"):  # One benchmark rewrites a page.
        shutil.copytree(ROOT / name, work / name)

    stems = remixer.read_stems(samples / "stems")
    guesses = remixer.separate(remixer.read_audio(samples / "song.wav"), stems=["vocals", "drums"])
    write_song(work / "musdb18hq/test/first", stems)
    write_song(work / "spleeter-stems/first", guesses)
    write_song(work / "my-songs/first", stems, length_s=10)
    write_song(work / "tracks", stems, length_s=1)
    for index, title in enumerate(("first", "second", "third")):
        write_song(work / "estimates" / title, {"vocals": guesses["vocals"]}, 3 * index)
    (work / "separate.py").write_text(
        "import shutil, sys\nshutil.copy(sys.argv[1], sys.argv[2] + '/drums.wav')\n"
    )
    simulate_ratings(work / "simulated.csv")
    (work / "bench").mkdir()
    (work / "bench/results.csv").write_text(
        "song,separator,offset_db,metric,value\n"
        + "".join(
            f"{song},{system},,sdr,{len(song) + len(system)}\n"
            for song, system in product(("first", "second", "third"), ("builtin", "mine"))
        )
    )

    shutil.copytree(samples / "corpus/first", data / "songs/first")
    halves = remixer.read_stems(samples / "corpus/first")  # museval is slow on four stems.
    for name in (
        *("four-stems/80s-rock", "four-stems/falcon-69", "musdb-sample"),
        *("multitracks/fragile-thoughts", "multitracks/potassium", "whole-stems/first"),
    ):
        write_song(data / name, halves, length_s=2)
    (data / "ratings").symlink_to(shared / "data/ratings")
    for table in (*shared.glob("data/ratings/ward2018/*.csv"), *shared.glob("data/sisec/*.csv")):
        (work / table.name).symlink_to(table)
    return home


def simulate_ratings(path):
    rows = ["listener,song,offset_db,condition,rating"]
    for listener, song, system in product(range(4), ("first", "second"), ("builtin", "mine")):
        rows.append(f"simulated-{listener},{song},6,{system},{listener + 9 * len(system)}")
    path.write_text("\n".join(rows))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(process, port):
    assert process.poll() is None, f"{process.args[-1]} ended"
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.mark.parametrize("page", list(filter(console_commands, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_console_commands_run(page, home, tmp_path, need_program, need_module):
    for extra in ("distributed", "musdb", "playwright"):
        need_module(extra)
    need_program("chromium", "chromium-browser", "google-chrome")
    work = shutil.copytree(home, tmp_path / "home", symlinks=True) / "work"
    (work / "remixer/separators/weights").mkdir(parents=True)
    environment = {"PATH": PATH, "HOME": str(work.parent), "TMPDIR": str(tmp_path)}
    place = {"cwd": work, "env": os.environ | environment}
    port = free_port()
    with ExitStack() as servers:
        for command in console_commands(page):
            for pattern, small in SCALED_DOWN.items():
                command = re.sub(pattern, small.format(port=port), command)
            shell = [need_program("bash"), "-c", command]
            if not command.startswith(("dask", "remix listen serve", "remix studio")):
                done = subprocess.run(shell, capture_output=True, text=True, timeout=600, **place)
                assert done.returncode == 0, f"{command}\n{done.stderr[-3000:]}"
                continue
            process = subprocess.Popen(shell, start_new_session=True, **place)
            servers.callback(stop, process)
            wait_for(partial(is_listening, process, port))
            if command.startswith("remix"):
                servers.close()
