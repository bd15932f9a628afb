"""The command that adds an extra, for each way of installing."""

import json
import os
import shlex
import sys

import pytest

from remixer import MissingExtraError
from remixer.core import installation

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A source folder with an awkward name, recorded as installed in the environment `tmp_path`."""
    (folder := tmp_path / "Zoë's music & code").mkdir()
    (record := tmp_path / "remix-0.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: remix\nVersion: 0\n")
    record_source(tmp_path, url=folder.as_uri(), dir_info={})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(installation.util, "find_spec", lambda name: name)
    return folder


def record_source(environment, **record):
    (environment / "remix-0.dist-info/direct_url.json").write_text(json.dumps(record))


def command():
    return str(MissingExtraError("umx")).removeprefix("this needs the [umx] extra: run ")


def test_pip_is_that_of_this_environment(source):
    assert command().endswith(f' -m pip install "{source}[umx]"')
    assert shlex.split(command().replace("\\", "/"))[0] == sys.executable.replace("\\", "/")


def test_an_environment_without_pip_is_uvs(source, monkeypatch):
    monkeypatch.setattr(installation.util, "find_spec", lambda name: None)
    assert command().startswith("uv pip install --python ")


def test_uv_tool_keeps_its_python_extras_and_plug_ins(source, tmp_path):
    (tmp_path / "uv-receipt.toml").write_text(
        '[tool]\nrequirements = [{ name = "remix", extras = ["demucs"], directory = "x" },\n'
        '{ name = "a-plug-in", specifier = ">=2" }]\n'
    )
    expected = f'uv tool install --python {PYTHON} --with "a-plug-in>=2" "{source}[demucs,umx]"'
    assert command() == expected


def test_pipx_keeps_its_extras(source, tmp_path):
    record = {"main_package": {"package_or_url": f"{source}[demucs]"}}
    (tmp_path / "pipx_metadata.json").write_text(json.dumps(record))
    assert command() == f'pipx install --force "{source}[demucs,umx]"'


def test_an_editable_install_stays_editable(source, tmp_path):
    record_source(tmp_path, url=source.as_uri(), dir_info={"editable": True})
    assert command().endswith(f' install --editable "{source}[umx]"')


def test_a_repository_is_named_with_its_commit(source, tmp_path):
    record_source(tmp_path, url="https://example.org/r", vcs_info={"vcs": "git", "commit_id": "c0"})
    assert command().endswith(' install "remix[umx] @ git+https://example.org/r@c0"')


def test_a_source_that_is_gone_is_asked_for(source):
    source.rmdir()
    assert "in remix's source folder, run " in command() and command().endswith(' ".[umx]"')


@pytest.mark.skipif(os.name != "nt", reason="only Windows has these shells")
def test_a_windows_path_never_starts_with_a_quote(source, monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\Users\A B\.venv\Scripts\python.exe")
    assert command().startswith(r'C:\Users\"A B"\.venv\Scripts\python.exe -m pip ')
