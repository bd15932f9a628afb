"""Tables of ratings as spreadsheets, people and webMUSHRA save them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from anchors import Rating, analyse_ratings, read_ratings
from anchors.trial_ids import Trial, parse_trial_id, trial_id
from remixer.core.errors import InputError

CLEAN = """listener,song,offset_db,condition,rating
Zoë,Intro,6,alpha,71.5
Zoë,Intro,6,bravo,20
Zoë,Intro,-3,alpha,9.125
L2,Intro,6,alpha,100
"""
EXPECTED = [
    Rating("Zoë", "alpha", 71.5, song="Intro", offset_db=6),
    Rating("Zoë", "bravo", 20, song="Intro", offset_db=6),
    Rating("Zoë", "alpha", 9.125, song="Intro", offset_db=-3),
    Rating("L2", "alpha", 100, song="Intro", offset_db=6),
]
WIDE = """,listener,age,song,offset_db,alpha,bravo,headphones
0,Zoë,31,Intro,6,71.5,20,open
1,Zoë,31,Intro,-3,9.125,NA,open
2,L2,45,Intro,6,100,,closed
"""
HEADER = CLEAN.splitlines()[0]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.replace("71.5", '"71,5"').replace("9.125", '"9,125"'),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": EUROPEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ë", "e\u0308", 1),
    "title": "Ratings, song by song, of May;;;;\n;;;;\n" + EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "headings in other case": CLEAN.replace(HEADER, "LISTENER, Song ,Offset (dB),Condition,Rating"),
    "names in other case": CLEAN.replace("L2,Intro,6,alpha", "L2,INTRO,6, Alpha"),
    "typed offsets": CLEAN.replace(",6,", ",+6 dB,").replace("-3", "−3dB"),
    "two files joined": CLEAN.replace("L2", f"\ufeff{HEADER}\nL2"),
    "wide": WIDE,
    "wide, with a row of means": WIDE + ",Mean,38,,,60.2,20,\n",
    "a stray full stop": CLEAN.replace("L2,Intro", "L2,Intro."),
    "wide, with decimal commas": WIDE.replace(",", ";").replace(".", ","),
    "a blank rating": CLEAN + "L2,Intro,6,bravo,\n",
}


def read(tmp_path, content, **options):
    path = tmp_path / "ratings.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_ratings(path, **options)


@pytest.mark.parametrize("how", SAVED)
def test_any_way_of_saving_gives_the_same_ratings(tmp_path, how):
    assert read(tmp_path, SAVED[how]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "has no rows"),
        (b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(256)), "is not text"),
        (CLEAN.replace("71.5", "71,5"), "line 2 has 6 cells, but the header has 5"),
        (CLEAN.replace("20", "good"), "line 3: rating 'good' is not a number"),
        (CLEAN.replace("20", "inf"), "line 3: the rating inf lies outside its scale"),
        (
            CLEAN.replace("9.125", '"9,125"'),
            "line 4: rating '9,125' may have decimals or thousands",
        ),
        (CLEAN.replace("bravo", '"bravo'), "line 3: a quotation mark is never closed"),
        (CLEAN.replace("L2", ""), "line 5: the rating has no listener"),
        (CLEAN.replace("listener", "who"), "--columns listener=HEADING; its columns are 'who'"),
        (CLEAN.replace("song", "Rating"), "has 2 columns named 'rating'"),
        ("listener,condition,rating,repeat\na,b,1,1\na,b,2,1", "line 3: 'a' has already rated 'b'"),
        ("listener,condition,rating,format_version\na,b,1,2", "has version 2"),
        (WIDE.replace("100", "top"), "line 4: rating 'top' is not a number"),
        ("listener,mix,mark,wait\na,dry,1,9\na,wet,2,8", "has no column for the rating"),
        (CLEAN + "\n" * 2_000_000 + "a", "lines, above the limit of 2,000,000"),
        (HEADER + "," * 16_384 + "\na", "columns, above the limit of 16,384"),
        (HEADER + "," * 9_000 + "\na" * 9_000, "more cells than the limit of 40,000,000"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=r"ratings\.csv: ") as refusal:
        read(tmp_path, content)
    assert cause in str(refusal.value)


def test_columns_maps_any_headings(tmp_path, run_cli):
    renamed = "Juli\n" + CLEAN.replace(HEADER, "Hörer,Lied,Pegel,song,Note")
    columns = {"listener": "hörer", "song": "Lied", "offset_db": "Pegel", "condition": "song"}
    assert read(tmp_path, renamed, columns=columns | {"rating": "Note"}) == EXPECTED
    option = "listener=Hörer,condition=song,rating=Note"
    assert "bravo" in run_cli("ratings", tmp_path / "ratings.csv", "--columns", option).stdout
    assert run_cli("ratings", tmp_path / "ratings.csv", "--columns", "who=Hörer").returncode == 2


def test_the_columns_that_were_used_and_ignored_are_said(tmp_path, run_cli):
    (tmp_path / "r.csv").write_text(WIDE.replace("age", "years"), "utf-8")
    printed = run_cli("ratings", tmp_path / "r.csv", "--columns", "ignore=years").stdout
    assert printed.splitlines()[:2] == [
        "Columns used: listener = listener; song = song; offset_db = offset_db; "
        "rating = alpha, bravo",
        "Columns ignored: column 1, years, headphones",
    ]
    assert read(tmp_path, WIDE, columns={"rating": "alpha+bravo"}) == EXPECTED


def test_a_second_column_that_tells_sounds_apart_is_never_merged_unsaid(tmp_path, caplog):
    table = "listener,song,condition,system,rating\nL,s,+6dB,umx,50\nL,s,+6dB,demucs,80\n"
    apart = [Rating("L", "+6dB / umx", 50, song="s"), Rating("L", "+6dB / demucs", 80, song="s")]
    assert read(tmp_path, table) == apart
    assert "both 'condition' and 'system'" in caplog.text

    table = table.replace("system", "codec")
    assert [rating.repeat for rating in read(tmp_path, table)] == [1, 2]
    assert "--columns condition=condition+codec" in caplog.text
    assert read(tmp_path, table, columns={"condition": "condition+codec"}) == apart


@pytest.mark.parametrize(("column", "limit"), [("scale", 100), ("offset_db", 128)])
def test_too_many_scales_or_offsets_are_refused(tmp_path, column, limit):
    rows = "".join(f"L,a,50,{n}\n" for n in range(limit + 1))
    (tmp_path / "r.csv").write_text(f"listener,condition,rating,{column}\n{rows}")
    with pytest.raises(InputError, match=f"above the limit of {limit}"):
        analyse_ratings(tmp_path / "r.csv")


@given(st.text(min_size=1) | st.sampled_from(["reference", "a_20b", "_2%41"]), st.text())
def test_any_name_comes_back_from_ids_of_plain_characters(name, hidden):
    trial = Trial(name, name, -4.5, 1, hidden)
    assert re.fullmatch(r"[A-Za-z0-9_~.-]+", trial_id(trial) + trial.sound_id(name))
    assert parse_trial_id(trial_id(trial)) == trial
    assert trial.condition(trial.sound_id(name)) == name


def test_results_of_a_test_that_the_first_release_exported(tmp_path):
    table = "session_uuid,trial_id,rating_stimulus,rating_score\n"
    table += "u,quality~My song~6~0,a_20b,9\nu,quality~My song~6~3,a_20b,40\n"
    expected = Rating("u", "a_20b", 40, scale="quality", song="My song", offset_db=6)
    assert read(tmp_path, table) == [expected]


def test_webmushra_results_old_and_new(tmp_path):
    tail = "trial_id,rating_stimulus,rating_score,rating_time,rating_comment\n"
    rows = ["t1,reference,100,900,", "t1,C1,40,900,", "t1,reference,95,800,", 't1,C1,55,800,"a, b"']
    new = "".join(f"x,30,u{index // 2 + 1},{row}\n" for index, row in enumerate(rows))
    old = "".join(f"x,30,{row}\n" for row in rows)
    for content, listener in (
        (f"session_test_id,age,session_uuid,{tail}{new}", "u"),
        (f"session_test_id,age,{tail}{old}", "sitting "),
    ):
        assert read(tmp_path, content) == [
            Rating(f"{listener}1", "reference", 100, song="t1"),
            Rating(f"{listener}1", "C1", 40, song="t1"),
            Rating(f"{listener}2", "reference", 95, song="t1"),
            Rating(f"{listener}2", "C1", 55, song="t1", comment="a, b"),
        ]
