"""The statistics, against scipy, pingouin and pandas on Ward et al.'s real ratings."""

import json
import math
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from anchors import Rating, analyse_ratings
from anchors.ratings.reliability import intraclass_correlation
from assess.significance import wilcoxon
from remixer.core.errors import InputError, UsageError

CONTROLS = ["ref", "Quality", "Interferer"]


@pytest.fixture(scope="module")
def ward(shared):
    return shared / "data/ratings/ward2018"


@pytest.fixture(scope="module")
def scales(ward):
    result = analyse_ratings(
        ward / "ratings.csv",
        columns={"rating": "normalised_rating"},
        objective=[ward / "bss_eval_and_peass_clean.csv"],
        anchors=CONTROLS[1:],
    )
    return {scale.scale: scale for scale in result.scales}


@pytest.fixture(scope="module")
def frame(ward, need_module):
    return need_module("pandas").read_csv(ward / "ratings.csv")


@pytest.fixture(scope="module")
def means(frame):
    return frame.groupby(["experiment", "page", "sound", "subject"]).normalised_rating.mean()


def pearsons(scales):
    found = {(s.scale, one.metric): one.pearson for s in scales for one in s.correlations}
    stated = [("quality", "SAR"), ("quality", "APS"), ("interferer", "SIR"), ("interferer", "IPS")]
    return [round(found[key], 3) for key in stated]


def test_the_stated_correlations_reproduce(scales):
    assert pearsons(scales.values()) == [0.653, 0.877, 0.815, 0.810]
    assert {one.sounds for scale in scales.values() for one in scale.correlations} == {80}


def test_they_do_for_the_songs_with_audio_and_from_raw_ratings(ward, tmp_path):
    header, *rows = (ward / "bss_eval_and_peass_clean.csv").read_text().splitlines()
    kept = [row for row in rows if (ward / "sounds" / row.split(",")[1]).is_dir()]
    (tmp_path / "scores.csv").write_text("\n".join([header, *kept]))
    result = analyse_ratings(
        ward / "ratings.csv", objective=[tmp_path / "scores.csv"], stretch=True
    )
    assert pearsons(result.scales) == [0.751, 0.866, 0.743, 0.659]


def test_the_published_screening_and_self_agreement_reproduce(scales):
    assert [scale.kept for scale in scales.values()] == [24, 24]
    assert [round(scales[name].concordance, 2) for name in ("quality", "interferer")] == [
        0.79,
        0.82,
    ]


def test_medians_and_intervals_agree_with_scipy(scales, means):
    sounds = scales["quality"].sounds
    assert len(sounds) == 128
    for sound in sounds:
        given = means["quality", sound.song, sound.condition].to_numpy()
        interval = stats.quantile_test(given, p=0.5).confidence_interval(0.95)
        assert (sound.median, sound.low, sound.high) == pytest.approx((np.median(given), *interval))
    for summary in scales["quality"].conditions:
        medians = means["quality"].xs(summary.condition, level="sound").groupby("page").median()
        expected = pytest.approx((medians.mean(), medians.std()), nan_ok=True)
        assert (summary.mean, summary.sd) == expected


@pytest.mark.slow
def test_pairwise_tests_agree_with_scipy_and_pingouin(scales, means, need_module):
    wide, comparisons = means["quality"].unstack("sound"), scales["quality"].comparisons
    assert len(comparisons) > 100
    differences = [
        (wide[one.first] - wide[one.second]).dropna().groupby("subject").mean().round(9)
        for one in comparisons
    ]
    p = [stats.wilcoxon(one).pvalue for one in differences]
    assert [one.p for one in comparisons] == pytest.approx(p, rel=1e-9)
    _, adjusted = need_module("pingouin").multicomp(p, method="holm")
    assert [one.p_holm for one in comparisons] == pytest.approx(adjusted, rel=1e-9)


def test_correlations_agree_with_scipy(scales):
    for one in scales["quality"].correlations:
        linear, ranked = (f(*np.transpose(one.points)) for f in (stats.pearsonr, stats.spearmanr))
        assert (one.pearson, one.pearson_p) == pytest.approx(tuple(linear), rel=1e-9, abs=0)
        assert (one.pearson_low, one.pearson_high) == pytest.approx(linear.confidence_interval())
        assert (one.spearman, one.spearman_p) == pytest.approx(tuple(ranked), rel=1e-9, abs=0)


@pytest.mark.slow
def test_each_listeners_icc_agrees_with_pingouin(scales, frame, need_module, monkeypatch):
    pingouin = need_module("pingouin")
    monkeypatch.setitem(pingouin.options, "round.column.CI95", None)
    for name, scale in scales.items():
        for listener in scale.listeners:
            own = frame[(frame.experiment == name) & (frame.subject == listener.listener)]
            own = own[own.is_replicate].assign(turn=lambda rows: rows.groupby("sound").cumcount())
            table = pingouin.intraclass_corr(own, "sound", "turn", "normalised_rating")
            row = table.set_index("Type").loc["ICC(A,k)"]
            found = listener.icc, listener.icc_low, listener.icc_high
            assert found == pytest.approx((row["ICC"], *row["CI95"]), abs=1e-9)


def test_alpha_agrees_with_the_krippendorff_package(scales, means, need_module):
    # Whole ratings, as the package's cost grows with the square of the number of distinct values.
    table = means["quality"].drop(CONTROLS, level="sound").round(-1)
    ratings = [Rating(who, sound, value, song=page) for (page, sound, who), value in table.items()]
    expected = need_module("krippendorff").alpha(table.unstack("subject").T.to_numpy())
    assert analyse_ratings(ratings).scales[0].alpha == pytest.approx(expected)


@given(st.lists(st.integers(-4, 4), min_size=2, max_size=8).filter(any))
def test_wilcoxon_with_ties_and_zeros_agrees_with_scipy(differences):
    assert wilcoxon(differences)[1] == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize("count", [18, 30, 50, 51, 400])
@pytest.mark.parametrize("digits", [1, 6])
def test_wilcoxon_of_many_listeners_agrees_with_scipy(count, digits):
    differences = np.random.default_rng(0).normal(0.2, 1, count).round(digits)
    assert wilcoxon(differences)[1] == pytest.approx(stats.wilcoxon(differences).pvalue, rel=1e-9)


def test_wilcoxon_is_exact_where_few_listeners_hear_a_difference():
    assert wilcoxon([1] * 5 + [0] * 20) == (1, 2 / 2**5)


@pytest.mark.parametrize(
    "scores", [(1, 2, 3), (1, 2, 4, 8, 16), (3, 1, 1, 7, 5, 9)], ids=lambda scores: str(len(scores))
)
def test_the_p_of_a_few_points_counts_every_order(tmp_path, scores):
    ratings = [Rating("L", f"c{n}", 20 + 10 * n) for n in range(len(scores))]
    rows = "".join(f"c{n},{score}\n" for n, score in enumerate(scores))
    (tmp_path / "s.csv").write_text("condition,sdr\n" + rows)
    (found,) = analyse_ratings(ratings, objective=[tmp_path / "s.csv"]).scales[0].correlations
    for p, x in ((found.pearson_p, scores), (found.spearman_p, stats.rankdata(scores))):
        sizes = [abs(np.corrcoef(order, range(len(x)))[0, 1]) for order in permutations(x)]
        assert p == pytest.approx(np.mean(np.array(sizes) > sizes[0] - 1e-9))


def test_thousands_of_conditions_are_summed_up_but_not_paired(tmp_path, run_cli):
    rows = [f"L{who},clip{n},{20 + n % 50 + who}" for who in range(3) for n in range(1000)]
    (tmp_path / "r.csv").write_text("\n".join(["listener,stimulus,rating", *rows]))
    done = run_cli("ratings", tmp_path / "r.csv", "--json", "--report", tmp_path / "r.html")
    (scale,) = json.loads(done.stdout)["scales"]
    assert (len(scale["conditions"]), scale["conditions"][0]["median"]) == (1000, 70)
    assert (scale["comparisons"], scale["pairs_tested"]) == ([], False)
    assert "too many pairs" in (tmp_path / "r.html").read_text("utf-8")
    in_twos = [Rating("L", f"clip{n}", 50, song=str(n // 2)) for n in range(1000)]
    assert len(analyse_ratings(in_twos).scales[0].comparisons) == 500


def test_orig_is_the_hidden_reference_unless_there_is_a_plainer_one():
    ratings = [Rating(who, "Orig", value) for who, value in (("keen", 100), ("deaf", 40))]
    assert excluded(ratings) == ["deaf"]
    assert excluded([*ratings, Rating("deaf", "reference", 100)]) == []


def test_icc_at_its_edges():
    assert intraclass_correlation([[1, 1], [5, 5]])[:3] == (1, 1, 1)
    assert math.isnan(intraclass_correlation([[3, 3], [3, 3]]).value)
    # Opposite repeats: the plain formula divides two negatives and gives an ICC above 1.
    assert intraclass_correlation([[0, 100], [100, 0], [10, 80], [90, 20]]).value < 0


def excluded(ratings, **options):
    return [
        one.listener
        for one in analyse_ratings(ratings, **options).scales[0].listeners
        if one.excluded
    ]


@pytest.mark.parametrize("top", [1, 100])
def test_the_hidden_reference_may_be_missed_on_15_percent_of_pages(top):
    misses = {"never": 0, "thrice": 3, "four times": 4}
    ratings = [
        Rating(listener, "Ref", top * (0.89 if page < count else 0.9), song=str(page))
        for (listener, count), page in product(misses.items(), range(20))
    ]
    assert excluded(ratings) == ["four times"]
    assert excluded(ratings, screen="none") == []
    assert analyse_ratings(ratings).scales[0].sounds[0].listeners == 2


def test_the_mid_anchor_screens_only_where_most_listeners_hear_it():
    fooled_on = {"a": {"bright", "dull"}, "b": {"dull"}, "c": set(), "d": set()}
    ratings = [
        Rating(
            listener, condition, 95 if condition == "reference" or song in songs else 50, song=song
        )
        for (listener, songs), song in product(fooled_on.items(), ("bright", "dull"))
        for condition in ("reference", "anchor70")
    ]
    assert excluded(ratings) == ["a"]


def mushra(rate_by_listener, conditions):
    """Simulated ratings of ten pages, each from `rate(page, the sound's place)`."""
    return [
        Rating(listener, condition, rate(page, place), song=str(page))
        for (listener, rate), page in product(rate_by_listener.items(), range(10))
        for place, condition in enumerate(conditions)
    ]


def attentive(_, place):
    return 100 - 25 * place


@pytest.mark.parametrize("stretch", [False, True])
@pytest.mark.parametrize("last", ["anchor", "c"])
def test_a_listener_who_clicks_through_is_left_out(stretch, last):
    simulated = dict.fromkeys("ABCDEFGHIJKL", attentive) | {
        "clicked": lambda *_: 100,
        "gave up": lambda page, place: attentive(page, place) if page < 7 else 100,
        "nudged": lambda _, place: 100 - (place == 2),
        "slipped once": lambda page, place: attentive(page, place) if page else 100,
    }
    ratings = mushra(simulated, ("reference", "a", "b", last))
    assert excluded(ratings, stretch=stretch) == ["clicked", "gave up", "nudged"]
    assert excluded(ratings, screen="none") == []


def test_to_hear_no_difference_is_an_answer_where_others_hear_none():
    simulated = dict.fromkeys("AB", attentive)
    simulated |= dict.fromkeys("CD", lambda page, place: 100 - 20 * place * (page == 0))
    assert excluded(mushra(simulated, ("reference", "a", "b"))) == []
    assert excluded(mushra(simulated, ("reference", "a", "anchor"))) == ["C", "D"]


def test_one_rating_for_all_is_caught_without_a_reference_or_repeats():
    ratings = mushra({"attentive": attentive, "idle": lambda *_: 50}, "ab")
    assert excluded(ratings) == ["idle"]
    assert excluded([one for one in ratings if one.song == "0"]) == []  # Two sounds may tie.


def test_repeats_screen_out_a_listener_who_guesses():
    generator = np.random.default_rng(0)
    simulated = {"careful": lambda true: true + generator.normal(0, 3), "idle": lambda true: 50}
    simulated["guessing"] = lambda true: generator.uniform(0, 100)
    ratings = [
        Rating(listener, f"mix {true}", rate(true), repeat=repeat)
        for (listener, rate), true, repeat in product(
            simulated.items(), range(15, 90, 5), (1, 2, 3)
        )
    ]
    assert excluded(ratings) == ["guessing", "idle"]
    assert excluded([one for one in ratings if one.listener == "careful"][:-1]) == []


@pytest.fixture
def study(tmp_path):
    """Simulated ratings that fall by 1 a decibel for `good`, and by 4 for `poor`."""
    rows = [
        f"L{listener},{song},{offset},{system},{90 - slope * offset - song - listener}"
        for listener, song, offset in product(range(7), (0, 4), (0, 6, 12))
        for system, slope in (("good", 1), ("poor", 4))
    ]
    path = tmp_path / "ratings.csv"
    path.write_text("\n".join(["listener,song,offset_db,condition,rating", *rows]))
    return path


@pytest.mark.slow
def test_the_command_joins_a_benchmarks_results(study, run_cli, tmp_path):
    rows = ["song,separator,offset_db,metric,value"]
    for song, (system, slope) in product((0, 4), (("Good", 1), ("Poor", 4))):
        rows += [f"{song},{system},,sdr,{10 - slope}", f"{song},{system},,sar,"]
        rows += [f"{song},{system},{at},remix_sdr,{-slope * at - song}" for at in (0, 6, 12)]
    (tmp_path / "results.csv").write_text("\n".join(rows))
    options = ["--objective", tmp_path / "results.csv", "--report", tmp_path / "report.html"]
    result = run_cli("ratings", study, "--json", *options)

    (scale,) = json.loads(result.stdout, parse_constant=pytest.fail)["scales"]
    best = scale["correlations"][0]
    assert (best["metric"], best["sounds"], best["pearson"]) == ("remix_sdr", 12, pytest.approx(1))
    drops = {one["condition"]: one["drop"] for one in scale["conditions"] if one["offset_db"] == 12}
    assert drops == {"good": 12, "poor": 48}
    assert [one["p_holm"] for one in scale["comparisons"]] == [1, 2 / 2**7, 2 / 2**7]
    assert scale["concordance"] is None
    assert "repeats" in scale["reasons"]["concordance"]
    assert (tmp_path / "report.html").read_text("utf-8").count("<figure>") == 5


def test_scores_may_be_a_wide_table_or_the_lines_of_remix_score(study, tmp_path):
    wide, lines = ["Song;System;Offset;Genre;Loss"], []
    for song, (system, slope), at in product((0, 4), (("good", 1), ("poor", 4)), (0, 6)):
        loss = slope * at + song + 0.5
        wide.append(f"{song};{system};+{at} dB;pop;{loss}".replace(".", ","))
        scored = {"input": f"t/sounds/{song}/+{at}dB/{system}.wav", "punch": {"mean_db": loss}}
        lines.append(json.dumps(scored))
    files = [tmp_path / "wide.csv", tmp_path / "scores.json"]
    for path, content in zip(files, (wide, lines), strict=True):
        path.write_text("\n".join(content))
    found = analyse_ratings(study, objective=files).scales[0].correlations
    pooled = {one.metric: (one.sounds, one.pearson) for one in found if one.offset_db is None}
    assert pooled == dict.fromkeys(["Loss", "punch.mean_db"], (8, pytest.approx(-1)))


def test_sounds_without_a_score_are_named(study, tmp_path, run_cli):
    (tmp_path / "s.csv").write_text("song,system,sdr\n0,good,9\n0,poor,2\nfour,good,8\n4,poor,1\n")
    done = run_cli("ratings", study, "--objective", tmp_path / "s.csv", "--json")
    assert "3 rated sound(s) have no score of sdr" in done.stderr
    assert "good on 4 at +0 dB, good on 4 at +6 dB, good on 4 at +12 dB" in done.stderr
    (unscored,) = json.loads(done.stdout)["scales"][0]["unscored"]
    assert unscored["sounds"][0] == {"song": "4", "offset_db": 0, "condition": "good"}


def test_a_remixs_quality_is_not_mixed_with_its_stems(study, tmp_path):
    rows = [
        f"{system},{at},quality,{at or 99}" for system in ("good", "poor") for at in ("", 6, 12)
    ]
    (tmp_path / "s.csv").write_text("\n".join(["separator,offset_db,metric,value", *rows]))
    pooled = analyse_ratings(study, objective=[tmp_path / "s.csv"]).scales[0].correlations[0]
    assert {score for score, _ in pooled.points} == {6, 12}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["lines", "folders"])
def test_scores_may_be_the_json_of_remix_eval(
    study, tmp_path, run_cli, make_noise_stems, write_stems, form
):
    stems = make_noise_stems(samples=2000)
    for song in ("0", "4"):
        write_stems(tmp_path / "musdb/test" / song, stems)
    printed = ""
    for system, gain in (("good", 0.9), ("poor", 0.5)):
        for song in ("0", "4"):
            write_stems(tmp_path / system / "test" / song, {n: gain * s for n, s in stems.items()})
        options = "--json", "-o", tmp_path / "folders" / system[0]
        printed += run_cli("eval", tmp_path / "musdb/test", tmp_path / system, *options).stdout
    (tmp_path / "lines").write_text(printed)
    (scale,) = analyse_ratings(study, objective=[tmp_path / form]).scales
    found = {one.metric: one.points for one in scale.correlations if one.offset_db == 12}
    assert [score for score, _ in found["sdr"]] == pytest.approx([20, 6.0206] * 2, abs=1e-3)
    assert "accompaniment_clip_sdr" in found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"input": ' + "[" * 100_000, "limit of 32 levels"),
        ('{"input": "a.wav"}\n{"targets": 3}', "line 2 is not a result"),
        ('{"targets": [], "version": 2}', "has version 2"),
    ],
    ids=["nested", "damaged", "newer"],
)
def test_json_that_cannot_be_read_is_named(study, tmp_path, text, cause):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        analyse_ratings(study, objective=[tmp_path / "s.json"])


def test_scores_that_differ_only_by_rounding_have_no_correlation(study, tmp_path):
    (tmp_path / "scores.csv").write_text("system,lufs\ngood,-23.0000001\npoor,-23.0000002\n")
    found = analyse_ratings(study, objective=[tmp_path / "scores.csv"]).scales[0].correlations[0]
    assert math.isnan(found.pearson)


def test_options_that_match_nothing_are_refused(study, tmp_path, run_cli):
    (tmp_path / "scores.csv").write_text("separator,sdr\nother,1\n")
    with pytest.raises(InputError, match=r"none for good on 0 at .* same names"):
        analyse_ratings(study, objective=[tmp_path / "scores.csv"])
    with pytest.raises(UsageError, match="no condition is named 'orig'"):
        analyse_ratings(study, reference="orig")
    with pytest.raises(UsageError, match="do not fit"):
        analyse_ratings(study, ends=(1, 5))
    assert "never overwritten" in run_cli("ratings", study, "--report", study).stderr
    assert ".html" in run_cli("ratings", study, "--report", study.with_name("song.wav")).stderr


def test_the_table_shows_chosen_measures_and_what_limits_the_figures(study, tmp_path, run_cli):
    scores = tmp_path / "scores.csv"
    scores.write_text("separator,sdr,sar\ngood,9,1\npoor,2,5\n")
    printed = run_cli("ratings", study, "--objective", scores, "--metric", "SDR").stdout
    assert "at +6 dB, good > poor" in printed
    assert ("sdr" in printed, "sar" in printed, "too few" in printed) == (True, False, False)

    study.write_text("\n".join(study.read_text().splitlines()[:61]) + "\nL0,9,0,good,90")
    printed = run_cli("ratings", study).stdout
    for caveat in ("fewer than six", "too few listeners", "different songs"):
        assert caveat in printed
