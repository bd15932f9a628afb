"""What a paper takes from a benchmark: its own model, tests, tables, and a verdict that is true."""

import csv
import hashlib
import json
import re
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from anchors.ratings.objective import Rated, read_scores
from assess.bench import Benchmark, Settings, choose_songs, run_benchmark
from assess.bench.charts import quality_chart
from assess.bench.trial import Outcome
from assess.statistics import mean_interval, shift_interval
from remixer import InputError, UsageError

QUICK = Settings(offsets_db=[6], hearing=False, excerpts=False, quality=False)
FLAGS = "--offsets", "6", "--no-hearing", "--no-excerpts", "--no-quality"


def scored(metric="fidelity", delivered=None, **systems):
    """A result with these scores, song by song. None is a missing song; −inf is out of reach."""
    settings = Settings(offsets_db=[6], rank_by=metric)
    at = settings.ranking_metric.at(6)
    count = max(map(len, systems.values()))
    outcomes = {}
    for name, values in ({"do-nothing": [-100] * count} | systems).items():
        for song, value in enumerate(values):
            scores = [(6, "delivered_db", (delivered or {}).get(name, 5.0))]
            scores += [(6, "reachable", int(value != -np.inf))]
            scores += [(at, metric, value)] * bool(value != -np.inf)
            outcomes[f"song {song}", name] = Outcome([] if value is None else scores)
    return Benchmark(settings, outcomes)


def test_paired_tests_and_means_are_scipys(need_module):
    values = np.random.default_rng(0).normal([[33], [31], [30]], 2, (3, 12)).round(4)
    result = scored(a=values[0], b=values[1], c=values[2])
    named = dict(zip("abc", values, strict=True))
    expected = [stats.wilcoxon(named[c.first], named[c.second]).pvalue for c in result.comparisons]
    corrected = need_module("statsmodels.stats.multitest").multipletests(expected, method="holm")
    assert [c.p for c in result.comparisons] == pytest.approx(expected)
    assert [c.p_holm for c in result.comparisons] == pytest.approx(corrected[1])
    bounds = stats.ttest_1samp(values[0], 0).confidence_interval()
    assert mean_interval(values[0])[:3] == pytest.approx((values[0].mean(), *bounds))
    assert result.standings[0].mean("fidelity") == mean_interval(values[0])


@pytest.mark.parametrize("count", [6, 9, 30])
def test_the_interval_holds_the_shifts_that_wilcoxons_test_accepts(count):
    gaps = np.random.default_rng(count).normal(size=count)
    _, low, high, coverage = shift_interval(gaps)
    inside, outside = (
        [stats.wilcoxon(gaps - shift).pvalue for shift in (low + step, high - step)]
        for step in (1e-9, -1e-9)
    )
    assert min(inside) > 0.05
    assert outside == pytest.approx([1 - coverage] * 2) and coverage >= 0.95


STEPS = np.arange(8.0)


@pytest.mark.parametrize(
    ("result", "best", "said"),
    [
        (scored(a=STEPS + 2, b=STEPS + 1, c=STEPS), "a", "a is the best of these by fidelity"),
        # Six songs would settle one pair, but not three.
        (scored(a=STEPS[:6] + 2, b=STEPS[:6] + 1, c=STEPS[:6]), None, "at least 7 songs"),
        (scored(a=[1, 5, 9], b=[1.05, 4.99, 9.2]), None, "b is ahead of a on 2 of 3 songs"),
        (scored(a=[3.0], b=[2.999]), None, "On this song a is ahead of b, by 0.001."),
        (scored(a=STEPS, b=STEPS), None, "a and b score the same"),
        (scored(a=STEPS), None, "a is better than doing nothing"),
        (scored(a=STEPS - 200), None, "a is worse than doing nothing"),
        (scored(a=STEPS[:3]), None, "3 songs do not settle whether a is better"),
        (scored(a=[9, None], b=[None, 1]), None, "they are not ranked"),
        (
            scored("matched_quality", a=[4, 4, 4, -np.inf], b=[3, 3, 3, 3]),
            None,
            "No gain makes a deliver +6 dB on 1 of 4 songs",
        ),
        (scored("matched_quality", a=[-np.inf] * 8, b=[-np.inf] * 8), None, "none to be the best"),
        (
            scored("artefacts_db", {"idle": 0.0}, idle=[-100] * 8, real=STEPS - 20),
            None,
            "idle comes first by artefacts at +6 dB, but hardly raises or lowers the vocals",
        ),
    ],
)
def test_the_verdict_says_what_the_songs_show(result, best, said):
    assert (result.verdict.best, said in str(result.verdict)) == (best, True), str(result.verdict)
    assert not re.search(r"by [−-]|\b0% interval|\bnan\b|\binf\b", str(result.verdict))
    assert (r"\textbf" in result.to_latex()) == bool(best)


def test_systems_that_share_no_song_get_no_places():
    assert "1. " in repr(scored(a=[9, 2], b=[3, 1]))
    assert "1. " not in repr(scored(a=[9, None], b=[None, 1]))


def test_no_line_crosses_a_boost_that_is_out_of_reach(monkeypatch):
    monkeypatch.setattr("assess.bench.charts.figure_html", lambda figure, **_: figure)
    result = scored(a=[1.0])
    for outcome in result.outcomes.values():
        outcome.quality_curve = [10, *[None] * 10, 0.5, 0.4]
    figure = quality_chart(result.standings, result.settings)
    assert np.isnan(figure.axes[0].lines[0].get_ydata()[1:11]).all()


def test_names_stay_text_in_latex_and_notebooks():
    result = scored(**{r"[1]a_b & 50% $x$ \input{y}--<i>": [-1.0, 3.0, 10.0]})
    row = r"{[}1]a\_b \& 50\% \$x\$ \textbackslash{}input\{y\}-{}-\textless{}i\textgreater{}"
    assert f"\n{row} & 3.00 / 4.00 & " in result.to_latex()
    assert "<i>" not in result._repr_html_() and "&lt;i&gt;" in result._repr_html_()


def smoothed(samples, share=0.25):
    return share * (samples + np.roll(samples, 1, 0) + np.roll(samples, -1, 0))


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_function_is_never_answered_with_an_old_ones_scores(corpus, tmp_path):
    state = {"share": 0.25}

    def run(output):
        separators = {"mine": lambda x, _: {"vocals": smoothed(x, state["share"])}}
        result = run_benchmark(
            corpus / "a", tmp_path / output, separators=separators, settings=QUICK
        )
        return result.reused, list(result.rows()), result.as_dict()["models"]["mine"]["checksum"]

    first = run("out")
    assert run("out") == (3, *first[1:])
    state["share"] = 0.2  # As when it reads new weights: its code is the same.
    reused, rows, checksum = run("out")
    assert (reused, rows) == (2, run("fresh")[1])
    assert rows != first[1] and checksum != first[2]


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_functions_and_separators_go_to_other_processes(corpus, tmp_path, monkeypatch, write_stems):
    write_stems(corpus / "b", {"vocals": np.ones(900), "accompaniment": np.arange(900) / 900})

    class Picky:
        name, stems, licence = "picky", ("vocals",), "CC0"

        def separate(self, blocks, rate_hz, stems):
            for block in blocks:
                yield {"vocals": block / 2 if len(block) > 900 else block * np.nan}

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("third.py").write_text("def model(x, _):\n    return {'vocals': x / 3}\n")
    separators = {"f": lambda x, _: {"vocals": x / 4}, "s": Picky(), "m": "py:third:model"}
    here, there = (
        run_benchmark(corpus, f"{jobs}", separators=separators, settings=QUICK, jobs=jobs)
        for jobs in (1, 2)
    )
    assert Path("1/results.csv").read_text() == Path("2/results.csv").read_text()
    assert list(map(str, there.failures)) == ["b: s: picky gave NaN or infinite samples"]
    assert {standing.name for standing in here.standings} >= separators.keys()

    lock = threading.Lock()
    with pytest.raises(UsageError, match=r"held cannot be sent to other processes .*lock"):
        run_benchmark(corpus, "3", separators={"held": lambda *_: lock}, jobs=2)
    with pytest.raises(UsageError, match="x is no separator"):
        run_benchmark(corpus, "3", separators={"x": 3})


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_several_targets_share_a_separation_and_score_as_alone(
    tmp_path, make_noise_stems, write_stems, need_module
):
    song = write_stems(tmp_path / "x", make_noise_stems(["vocals", "drums", "bass"], samples=9000))
    calls = []

    def model(samples, rate_hz):
        calls.append(rate_hz)
        return {"vocals": smoothed(samples), "drums": samples / 3}

    def run(*targets):
        output = tmp_path / "".join(targets)
        return run_benchmark(song, output, separators=model, settings=QUICK, targets=targets)

    both = run("vocals", "Drums", "bass")
    assert len(calls) == 1
    assert [str(failure)[:46] for failure in both.failures] == [
        "x: for bass: model: has no estimate of bass, o"
    ]
    for target in ("vocals", "drums"):
        ours, alone = (
            {r[:4]: r.value for r in b.rows()} for b in (both.by_target[target], run(target))
        )
        assert ours == pytest.approx(alone, abs=1e-3)
    path = tmp_path / "vocalsDrumsbass/results.csv"
    with path.open() as file:
        assert {row["target"] for row in csv.DictReader(file)} == {"vocals", "drums", "bass"}
    with pytest.raises(InputError, match="has no piano; it has vocals, drums, bass"):
        choose_songs(path, target="piano")
    measured = {s.metric: s.value for s in read_scores(path, Rated()) if s.condition == "model"}
    for metric, target in (("fidelity", "vocals"), ("drums_fidelity", "drums")):
        (own,) = (s for s in both.by_target[target].standings if s.name == "model")
        assert measured[metric] == pytest.approx(own.median("fidelity").value, abs=1e-4)
    frame = need_module("pandas").DataFrame(both.rows())
    assert list(frame) == ["song", "separator", "offset_db", "metric", "value", "target"]


@pytest.mark.slow
def test_the_files_for_a_paper(run_cli, corpus, tmp_path, program, read_results):
    options = "--separator", f"p={program()}", "--estimates", tmp_path / "leaky", *FLAGS
    out, table = tmp_path / "out", tmp_path / "out/table.tex"
    for refused in (out / "results.csv", corpus / "a/vocals.wav"):
        assert run_cli("bench", corpus, *options, "-o", out, "--latex", refused).returncode == 2
    done = run_cli("bench", corpus, *options, "-o", out, "--latex", table)
    assert done.returncode == 0, done.stderr
    summary, found = json.loads((out / "summary.json").read_text()), read_results(out)
    sdrs = [found[song, "leaky", "", "sdr"] for song in "abc"]
    assert f" & {np.median(sdrs):.2f} / {np.mean(sdrs):.2f} & " in table.read_text()
    means = {m["metric"]: m["value"] for m in summary["ranking"][0]["means"]}
    assert means["sdr"] == pytest.approx(np.mean(sdrs), abs=1e-3)
    script = hashlib.sha256((tmp_path / "my separator.py").read_bytes()).hexdigest()
    assert {"name": "my separator.py", "sha256": script} in summary["models"]["p"]["files"]
    assert summary["arguments"]["estimates"] == {"leaky": str(tmp_path / "leaky")}
    assert summary["remix_version"] in run_cli("--version").stdout
    headline = "3 songs do not settle which separator is the best by fidelity."
    assert headline in done.stdout and headline in (out / "report.html").read_text("utf-8")
