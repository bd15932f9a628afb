"""Downloads through the hub's own client: from a stand-in on loopback, and once for real."""

import errno
import hashlib
import os
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from huggingface_hub import constants, file_download

import remixer
from remixer.separators.published import download
from remixer.separators.published.models import MODELS, HubFile


@pytest.fixture
def hub_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    return tmp_path / "hub"


@pytest.fixture
def hub(graphs, tmp_path, hub_cache, monkeypatch):
    """A hub whose `roformer` is a tiny graph. Its `content`, `status` and `cut` may be changed."""
    content = graphs.write_roformer(tmp_path / "served.onnx").read_bytes()
    sha256 = hashlib.sha256(content).hexdigest()
    file = replace(MODELS["roformer"].file, sha256=sha256, size_bytes=len(content))
    state = SimpleNamespace(content=content, status=200, cut=False, paths=[], file=file)

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            state.paths.append(self.path)
            self.send_response(state.status)
            self.send_header("X-Repo-Commit", file.revision)
            self.send_header("ETag", f'"{sha256}"')
            self.send_header("Content-Length", str(len(state.content)))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            self.wfile.write(state.content[: 100 if state.cut else None])

        def log_message(self, *_):
            pass

    state.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=state.server.serve_forever, args=[0.01], daemon=True).start()
    endpoint = f"http://127.0.0.1:{state.server.server_port}"
    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, endpoint)
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
    monkeypatch.setattr(constants, "ENDPOINT", endpoint)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(file_download.time, "sleep", lambda _: None)
    monkeypatch.setitem(MODELS, "roformer", replace(MODELS["roformer"], file=file))
    yield state
    unplug(state)


def unplug(hub):
    hub.server.shutdown()
    hub.server.server_close()


def is_listed_as_downloaded():
    return next(each.downloaded for each in remixer.list_separators() if each.name == "roformer")


def test_the_first_use_downloads_and_the_next_is_offline(hub, caplog, capfd):
    assert not is_listed_as_downloaded()
    steps = []
    separator = remixer.load_separator("roformer", progress=lambda *step: steps.append(step))
    assert (separator.stems, separator.licence) == (("vocals",), "MIT")
    assert set(hub.paths) == {f"/Ryan5453/unblend/resolve/{hub.file.revision}/{hub.file.name}"}
    assert steps[-1] == ("roformer: downloading", 1)
    assert len(caplog.messages) == 1
    assert "MB (licence: MIT)" in caplog.text
    assert not capfd.readouterr().out
    unplug(hub)
    assert is_listed_as_downloaded()
    assert remixer.load_separator("roformer").stems == ("vocals",)
    assert len(caplog.messages) == 1


def test_the_two_bars_of_xet_are_one_that_never_goes_back(need_module):
    reporting = need_module("huggingface_hub.utils._xet_progress_reporting")
    steps = []
    with (
        download._one_bar("a", 1000, lambda _, fraction: steps.append(fraction)) as bar_class,
        reporting.XetDownloadProgressReporter(
            reconstruction_desc="", total=1000, log_level=0, tqdm_class=bar_class
        ) as reporter,
    ):
        for received, written in ((300, 0), (600, 200), (800, 500), (800, 1000)):
            counts = {"total_transfer_bytes_completed": received, "total_bytes_completed": written}
            rates = {"total_bytes_completion_rate": 1, "total_transfer_bytes_completion_rate": 1}
            reporter.update_progress(SimpleNamespace(total_bytes=1000, **counts, **rates))
    assert steps == sorted(steps)
    assert set(steps) == {0.3, 0.6, 0.8, 1}


def test_the_advice_after_a_failure_names_the_revision(hub):
    hub.status = 403
    with pytest.raises(remixer.InputError, match=f"/resolve/{hub.file.revision}/{hub.file.name}$"):
        remixer.load_separator("roformer")


def test_a_copy_that_has_gone_bad_is_replaced(hub):
    remixer.load_separator("roformer")
    download.local_copy(hub.file).write_bytes(b"rot")
    remixer.load_separator("roformer")
    assert download.local_copy(hub.file).read_bytes() == hub.content


def test_the_published_file_is_known_wherever_it_lies(hub, tmp_path, caplog):
    assert remixer.load_separator(tmp_path / "served.onnx").licence == "MIT"
    assert remixer.load_separator("roformer", weights=tmp_path / "served.onnx").licence == "MIT"
    assert not hub.paths + caplog.messages


def fill_disk(hub, monkeypatch):
    def write_some(url, file, **_):
        file.write(b"some")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(file_download, "http_get", write_some)


def leave_no_room(hub, monkeypatch):
    monkeypatch.setattr(download.shutil, "disk_usage", lambda _: SimpleNamespace(free=9))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda hub, _: setattr(hub, "content", hub.content[::-1]), "wrong SHA-256 checksum"),
        (lambda hub, _: setattr(hub, "cut", True), "the transfer broke off"),
        (lambda hub, _: setattr(hub, "status", 403), "status 403; --weights names a local copy"),
        (lambda hub, _: unplug(hub), "no connection to http://127.0.0.1"),
        (lambda _, patch: patch.setattr(constants, "HF_HUB_OFFLINE", True), "HF_HUB_OFFLINE"),
        (fill_disk, "no space left on device (HF_HOME moves it)"),
        (leave_no_room, "no space left on device (HF_HOME moves it)"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_copy(
    hub, hub_cache, run_cli, tmp_path, monkeypatch, caplog, spoil, cause
):
    spoil(hub, monkeypatch)
    remixer.write_audio(song := tmp_path / "song.wav", remixer.Audio([[0.1, 0.2]] * 99, 44100))
    done = run_cli("separate", song, "--separator", "roformer", "-o", tmp_path / "stems")
    assert (done.returncode, done.stdout) == (1, "")
    [line] = [line for line in done.stderr.splitlines() if "roformer: downloading" not in line]
    assert cause in line
    assert all(record.name.startswith("remixer") for record in caplog.records)
    kept = [path for path in hub_cache.glob("models--*/*/**/*") if not path.is_dir()]
    assert not kept


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("CI"), reason="downloads 90 MB, so runs only with CI=true")
def test_a_real_download(hub_cache):
    file = HubFile(
        "Xenova/all-MiniLM-L6-v2",
        "onnx/model.onnx",
        "751bff37182d3f1213fa05d7196b954e230abad9",
        "759c3cd2b7fe7e93933ad23c4c9181b7396442a2ed746ec7c1d46192c469c46e",
        90387606,
    )
    path = download.fetch("sample", file, "Apache-2.0", None, None)
    assert path.stat().st_size == file.size_bytes
    assert download.local_copy(file) == path
