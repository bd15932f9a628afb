"""Every `sh` and `python` example in the manual is run, page by page, in a scratch folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import remixer
from remixer import Audio

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, languages):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return [(language, text) for language, text in fenced if language in languages]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The files that the examples speak of, all made from the example song."""
    folder = tmp_path_factory.mktemp("samples")
    (folder / "examples").mkdir()
    song = remixer.read_audio(shutil.copy(ROOT / "examples" / "song.flac", folder / "examples"))
    remixer.write_audio(folder / "song.wav", song, subtype="PCM_16")
    stems = remixer.separate(song)
    (folder / "stems").mkdir()
    for name, stem in stems.items():
        remixer.write_audio(folder / "stems" / f"{name}.wav", stem)
    parts = {"vocals": stems["vocals"].samples}
    parts["accompaniment"] = song.samples - parts["vocals"]
    length = 3 * song.rate_hz
    for index, title in enumerate(("first", "second", "third")):
        (place := folder / "corpus" / title).mkdir(parents=True)
        for name, part in parts.items():
            excerpt = Audio(part[index * length :][:length], song.rate_hz)
            remixer.write_audio(place / f"{name}.wav", excerpt)
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, ("sh", "python"))], ids=name_of)
def test_examples_run(page, samples, tmp_path, need_program):
    folder = shutil.copytree(samples, tmp_path / "work")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    found = blocks(page, ("sh", "python"))
    # A page's Python examples share their names, so they run as one program, after its commands.
    programs = {
        "sh": [need_program("bash"), "-e", "-o", "pipefail", "-x", "-c"],
        "python": [sys.executable, "-c"],
    }
    for language, program in programs.items():
        script = "\n".join(text for kind, text in found if kind == language)
        done = subprocess.run(
            [*program, script], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_that_cannot_run_here_use_real_options(page, run_cli):
    for _, text in blocks(page, ("console",)):
        for line in re.findall(r"^(?:\$ )?remix (.*)", text.replace("\\\n", " "), re.M):
            words = re.match(r"(listen \w+|[a-z]+(?= |$))?", line)[0].split()
            usage = run_cli(*words, "--help").stdout
            for option in re.findall(r"(?<= )--[a-z-]+", line):
                assert re.search(rf"{option}\b", usage), line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"
