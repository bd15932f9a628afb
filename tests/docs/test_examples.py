"""Every `sh` and `python` example in the manual is run, page by page, in a scratch folder."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.docs.manual import PAGES, PATH, ROOT, code


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code(p, "sh") or code(p, "python")], ids=name_of
)
@pytest.mark.slow
def test_examples_run(page, samples, tmp_path, need_program):
    folder = shutil.copytree(samples, tmp_path / "work")
    # A page's Python examples share their names, so they run as one program, after its commands.
    programs = {
        "sh": [need_program("bash"), "-e", "-o", "pipefail", "-x", "-c"],
        "python": [sys.executable, "-c"],
    }
    for language, program in programs.items():
        script = code(page, language)
        done = subprocess.run(
            [*program, script], cwd=folder, env=os.environ | {"PATH": PATH}, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"
