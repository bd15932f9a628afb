"""Resuming, failing songs, processes and clusters."""

import json
import os
import signal
import subprocess
import sys
import tracemalloc
from contextlib import ExitStack

import numpy as np
import pytest

from assess.bench import Settings, run_benchmark
from tests.processes import stop, wait_for

QUICK = ("--no-hearing", "--no-excerpts")

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
    pytest.mark.usefixtures("no_report"),
]


@pytest.fixture
def run(corpus, tmp_path):
    def call(output="out", *, offsets_db=(6,), **options):
        settings = Settings(offsets_db=offsets_db, hearing=False, excerpts=False, quality=False)
        options.setdefault("estimates", {"leaky": tmp_path / "leaky"})
        return run_benchmark(corpus, tmp_path / output, settings=settings, **options)

    return call


def copying(tmp_path, *, second_run):
    """A quick separator that gives the mix as vocals, and does something else on its second run."""
    script = tmp_path / "separate.sh"
    script.write_text(
        f'cd "{tmp_path}"\n'
        f"if ! mkdir first 2>/dev/null && mkdir second 2>/dev/null; then {second_run}; fi\n"
        'cp "$1" "$2/vocals.wav"\n'
    )
    return f"copy=cmd:sh '{script}' {{input}} {{output}}"


@pytest.mark.slow
def test_only_what_changed_is_done_again(run, corpus, tmp_path, write_stems, make_noise_stems):
    assert run().reused == 0
    first = (tmp_path / "out/results.csv").read_bytes()
    assert run().reused == 9
    assert (tmp_path / "out/results.csv").read_bytes() == first

    path = tmp_path / "leaky/a/vocals.wav"
    before = path.stat()
    write_stems(path.parent, make_noise_stems(["vocals"], seed=7))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert run().reused == 8
    write_stems(corpus / "b", make_noise_stems(seed=8))
    assert run().reused == 6
    next((tmp_path / "out/cache").iterdir()).write_text('{"version": 1')
    assert run().reused == 8
    assert run(offsets_db=[5]).reused == 0


@pytest.mark.slow
def test_work_stored_by_an_earlier_version_is_measured_again(run, tmp_path, caplog):
    run()
    path = next((tmp_path / "out/cache").iterdir())
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 1}))
    assert run().reused == 8
    assert "1 stored results are from another version" in caplog.text


@pytest.mark.slow
def test_memory_does_not_grow_with_the_song(tmp_path, make_noise_stems, write_stems, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    peaks = []
    for seconds in (8, 24):
        stems = make_noise_stems(samples=seconds * 48000)
        song = write_stems(tmp_path / f"{seconds}/song", stems, 48000)
        write_stems(song / "estimates/mine", {"vocals": stems["vocals"] / 2}, 48000)
        settings = Settings(offsets_db=[6], hearing=False, excerpts=False)
        tracemalloc.start()
        result = run_benchmark(song, tmp_path / "out", only=["mine"], settings=settings)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(result.standings) == 3
    assert peaks[1] < peaks[0] + 2e6  # One stem held whole would add 3 MB.


@pytest.mark.slow
def test_an_edited_program_is_run_again(run, tmp_path):
    options = {"separators": [copying(tmp_path, second_run="true")], "estimates": {}}
    run(**options)
    assert run(**options).reused == 9
    copying(tmp_path, second_run="true; true")
    assert run(**options).reused == 6


@pytest.mark.slow
def test_bad_songs_are_reported_once_and_the_rest_go_on(
    run_cli, corpus, tmp_path, write_stems, read_results
):
    (corpus / "a/vocals.wav").write_bytes(b"not audio")
    write_stems(tmp_path / "leaky/b", {"vocals": np.full(16000, np.nan)})
    write_stems(corpus / "d", {"accompaniment": np.ones(99)})
    done = run_cli("bench", corpus, "--estimates", tmp_path / "leaky", "-o", tmp_path, *QUICK)
    assert done.returncode == 1
    _, a, b, d = done.stderr.splitlines()
    assert a.startswith(f"remix: a: {corpus / 'a/vocals.wav'}: ")
    assert b.startswith("remix: b: leaky: ") and "NaN" in b
    assert d.endswith("has no vocals stem, only accompaniment")
    assert {song for song, system, *_ in read_results(tmp_path) if system == "leaky"} == {"c"}


@pytest.mark.slow
@pytest.mark.parametrize("stop_signal", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes(run, corpus, tmp_path, remix_command, stop_signal):
    separator = copying(tmp_path, second_run="exec sleep 100")
    options = [
        "--separator",
        separator,
        "--offsets",
        "6",
        "-o",
        tmp_path / "out",
        *QUICK,
        "--no-quality",
    ]
    command = [*remix_command, "bench", corpus, *options]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, start_new_session=True, env=environment
    )
    try:
        wait_for((tmp_path / "second").exists)
        os.killpg(process.pid, stop_signal)
        assert b"Traceback" not in process.communicate()[1]
    finally:
        stop(process)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["cache"]
    assert run(separators=[separator], estimates={}).reused == 5
    run("whole", separators=[separator], estimates={})
    assert (tmp_path / "out/results.csv").read_text() == (
        tmp_path / "whole/results.csv"
    ).read_text()


@pytest.mark.slow
def test_a_process_that_dies_costs_one_result(run, tmp_path):
    options = {"separators": [copying(tmp_path, second_run="kill -9 $PPID; exit")]}
    (failure,) = run(jobs=2, **options).failures
    assert "copy: its worker process died" in failure.cause
    assert run(**options).reused == 11
    run("alone", **options)
    assert (tmp_path / "out/results.csv").read_text() == (
        tmp_path / "alone/results.csv"
    ).read_text()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(run, tmp_path, need_module):
    distributed = need_module("distributed")
    program = copying(tmp_path, second_run="kill -9 $PPID; exit")
    options = {"separators": [program, lambda samples, _: {"vocals": samples / 3}]}
    contact = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", contact, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *common],
                start_new_session=True,
                env=os.environ | {"TMPDIR": str(tmp_path)},
            )
            stack.callback(stop, process)
            return process

        start("scheduler", "--port", "0")
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        assert run("cluster", scheduler=address, **options).failures == []
        assert {worker.poll() for worker in workers} == {-signal.SIGKILL, None}
    run("alone", **options)
    results = [(tmp_path / name / "results.csv").read_text() for name in ("cluster", "alone")]
    assert results[0] == results[1]
    assert results[0].count(",copy,6,delivered_db,") == 3


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--separator", "nothing"], 2, "no separator 'nothing'"),
        (["--offsets", "6,mute"], 2, "offsets must be numbers"),
        (["--target", "kazoo"], 2, "no stem 'kazoo'"),
        (["--offsets", ",".join(str(n / 10) for n in range(129))], 2, "above the limit of 128"),
        ([f"--estimates={n}=leaky" for n in range(257)], 2, "above the limit of 256"),
        (["--rank-by", "price"], 2, "cannot rank by 'price': choose matched_quality"),
        (["--rank-by", "punch_change_db"], 2, "with --no-hearing"),
        (["--estimates", "mine"], 2, "neither NAME=DIR nor a folder"),
        (["--estimates", "mine=corpus/a"], 1, "no folder named like a song"),
        (["--estimates", "do-nothing=leaky"], 2, "is taken"),
        (["--estimates", "leaky", "--only", "x"], 2, "no x to keep"),
        (["--estimates", "leaky", "--weights", "corpus"], 2, "none of these separators"),
        (["--estimates", "leaky", "-o", "corpus/a/vocals.wav/out"], 1, "cannot be written"),
    ],
)
def test_refusals_are_one_line(run_cli, corpus, monkeypatch, options, status, cause):
    monkeypatch.chdir(corpus.parent)
    done = run_cli("bench", corpus, "-o", "out", *options, *QUICK)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert cause in done.stderr
    assert not (corpus.parent / "out").exists()
