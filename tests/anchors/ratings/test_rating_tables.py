"""Tables of ratings as spreadsheets, people and webMUSHRA save them."""

import pytest

from anchors import Rating, read_ratings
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
