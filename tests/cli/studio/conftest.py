"""The real command, on a free port of the loopback address, with a temporary folder of its own."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).resolve().parents[3]


@dataclass
class Studio:
    process: subprocess.Popen
    url: str
    temporary: Path

    def client(self):
        return httpx.Client(base_url=self.url, trust_env=False, timeout=120)

    def leftovers(self):
        return sorted(path.name for path in self.temporary.glob("remix-studio-*/*"))


@pytest.fixture(scope="module")
def start_studio(remix_command, tmp_path_factory):
    processes = []

    def start(*arguments, browser=None):
        temporary = tmp_path_factory.mktemp("temporary")
        settings = {"TMPDIR": str(temporary), "PYTHONPATH": str(ROOT), "BROWSER": browser or ""}
        options = [] if browser else ["--no-browser"]
        process = subprocess.Popen(
            [*remix_command, "studio", *map(str, arguments), *options],
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        url = process.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:"), process.communicate()
        return Studio(process, url, temporary)

    yield start
    for process in processes:
        if process.poll() is None:
            process.kill()
            process.communicate()
