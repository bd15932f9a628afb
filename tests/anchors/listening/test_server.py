"""The real server on loopback: what it keeps, what it tells, and what it refuses."""

import csv
import json
import re
import signal
import sqlite3
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import numpy as np
import pytest
import soundfile

from anchors import analyse_ratings, build_test, read_ratings
from anchors.listening.plan import plan_steps
from anchors.listening.sitting import Sitting
from anchors.listening.study import read_study
from remixer.core.errors import InputError, OutputError, UsageError


def client(server):
    return httpx.Client(base_url=server.url, trust_env=False, timeout=60)


def address(step):
    return f"api/listeners/{step['code']}/steps/{step['index']}"


def sounds(http, step):
    return [http.get(f"{address(step)}/sounds/{slot}") for slot in range(step["slots"])]


def answer(step, ratings=None, **changes):
    ratings = ratings or [50] * (step["slots"] - step["has_reference"])
    whole = {"ratings": [[one] for one in ratings], "heard_s": [1] * step["slots"], "seconds": 9}
    return whole | changes


def stored(folder, name="ratings.csv"):
    with (folder / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def first_page(sitting, name="Listener 1"):
    step = sitting.join(name)
    while step["kind"] != "page":
        step = sitting.answer(step["code"], step["index"], answer(step))
    return step


@pytest.fixture
def folder(build, stimuli):
    return build(stimuli)


@pytest.mark.slow
def test_twenty_listeners_at_once_lose_nothing(folder, serve, balance_db, balances_db):
    server, together = serve(folder), threading.Barrier(20)

    def take_test(number):
        with client(server) as http:
            together.wait()
            step = http.post("api/listeners", json={"name": f"L{number}"}).json()
            while step["kind"] != "done":
                heard = [np.frombuffer(one.content, "<f4")[:1024] for one in sounds(http, step)[1:]]
                ratings = [round(balance_db(one)) + 30 + number for one in heard]
                step = http.put(address(step), json=answer(step, ratings)).json()

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(take_test, range(20)))

    rows = stored(folder)
    assert len({(r["listener"], r["scale"], r["song"], r["condition"]) for r in rows}) == 320
    assert len(rows) == 320
    for row in rows:
        level_db = balances_db[row["condition"]] + 2 * (row["song"] == "second-song")
        assert int(row["rating"]) == level_db + 30 + int(row["listener"][1:])
    assert [row["pages_done"] for row in stored(folder, "listeners.csv")] == ["4"] * 20
    opening = [row for row in rows if row["page_number"] == "1" and row["position"] == "1"]
    assert Counter(row["scale"] for row in opening) == {"quality": 10, "balance": 10}


@pytest.mark.slow
def test_a_kill_in_mid_test_loses_no_confirmed_page(build, stimuli, serve):
    folder = build(stimuli, "--repeats", 50)
    server, confirmed, enough = serve(folder), Counter(), threading.Event()

    def take_test(name):
        with client(server) as http:
            step = http.post("api/listeners", json={"name": name}).json()
            try:
                while True:
                    step = http.put(address(step), json=answer(step)).json()
                    confirmed[name] = step["pages_done"]
                    if len(confirmed) == 5 and min(confirmed.values()) >= 3:
                        enough.set()
            except httpx.TransportError:
                return step

    with ThreadPoolExecutor(5) as pool:
        running = [pool.submit(take_test, name) for name in "ABCDE"]
        assert enough.wait(60)
        server.kill()
    on_disk = Counter(row["listener"] for row in stored(folder))
    with client(serve(folder)) as http:
        for step in (one.result() for one in running):
            name = step["name"]
            assert on_disk[name] >= 4 * confirmed[name]
            # The page in flight is sent again, whether or not it had arrived.
            resumed = http.put(address(step), json=answer(step)).json()
            assert resumed["index"] == step["index"] + 1
    after = Counter(row["listener"] for row in stored(folder))
    assert after == {name: 4 * (pages + 1) for name, pages in confirmed.items()}


def test_a_page_sent_twice_counts_once(folder):
    sitting = Sitting(folder)
    step = first_page(sitting)
    with ThreadPoolExecutor(4) as pool:
        sent = [pool.submit(sitting.answer, step["code"], 2, answer(step)) for _ in range(4)]
    assert [one.result()["index"] for one in sent] == [3] * 4
    assert sitting.answer(step["code"], 2, answer(step, [1, 2, 3, 4]))["index"] == 3
    assert [row["rating"] for row in stored(folder)] == ["50"] * 4


@pytest.mark.slow
def test_the_browser_cannot_tell_which_sound_is_which(folder, serve, balances_db):
    with client(serve(folder)) as http:
        responses = [http.get("api/test"), http.post("api/listeners", json={"name": "L"})]
        while (step := responses[-1].json())["kind"] != "done":
            fetched = sounds(http, step)
            headers = [{k: v for k, v in one.headers.items() if k != "date"} for one in fetched]
            assert all(one == headers[0] for one in headers)
            assert len({one.content for one in fetched}) == len(fetched)
            responses.append(http.put(address(step), json=answer(step)))
    told = " ".join(response.text for response in responses)
    assert not re.search(r"alpha|bravo|anchor|-song|\.wav|secret", told)


def test_sounds_arrive_as_they_are_on_disk(folder):
    sitting = Sitting(folder)
    step = sitting.join("L")
    step = sitting.answer(step["code"], 0, {})
    sent = np.frombuffer(sitting.sound(step["code"], 1, 0), "<f4")
    on_disk, _ = soundfile.read(folder / read_study(folder).tasks[0].training[0].reference)
    assert np.abs(sent - on_disk).max() < 10 ** (-138 / 20)


def test_each_listener_has_an_order_of_their_own(build, stimuli):
    study = read_study(build(stimuli, "--scale", "quality", "--repeats", 2))
    plans = [plan_steps(study, number, f"secret {number}") for number in range(400)]
    assert plans[7] == plan_steps(study, 7, "secret 7")
    for page in (2, 3):
        firsts = Counter(plan[page].conditions[0] for plan in plans)
        assert len(firsts) == 4
        assert all(70 < count < 130 for count in firsts.values())  # 100 ± 3.5 standard deviations.
    assert 165 < sum(plan[2].page.song == "first-song" for plan in plans) < 235
    assert all(plan[3].page != plan[4].page for plan in plans)


@pytest.mark.slow
def test_only_the_test_is_served_and_only_small_requests(folder, serve):
    with client(serve(folder)) as http:
        step = http.post("api/listeners", json={"name": "L"}).json()
        private = ["test.json", "ratings.csv", "answers.sqlite", "sounds/first-song/alpha.wav"]
        private += ["static/..%2Fapp.py", "static/%2E%2E", "api/listeners/AAAAA-AAAAA"]
        private += [f"api/listeners/{step['code']}/steps/2/sounds/0", f"{address(step)}/sounds/99"]
        assert [http.get(path).status_code for path in private] == [404] * len(private)
        assert http.get("", headers={"host": "elsewhere.invalid"}).status_code == 400

        large = json.dumps({"name": "x" * 70_000}).encode()
        as_json = {"content-type": "application/json"}
        for body, status in ((large, 413), (iter([large]), 413), (b"[1", 400), (b"[" * 9999, 400)):
            assert http.post("api/listeners", content=body, headers=as_json).status_code == status
        assert http.post("api/listeners", content=b'{"name": "form"}').status_code == 400
    assert len(stored(folder, "listeners.csv")) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
def test_a_taken_port_and_ctrl_c(folder, serve, run_cli):
    server = serve(folder)
    second = run_cli("listen", "serve", folder, "--port", server.port)
    assert second.returncode == 1
    assert f"port {server.port}: address already in use" in second.stderr
    with client(server) as http:
        assert "Listening test" in http.get("").text
    server.process.send_signal(signal.SIGINT)
    assert "Traceback" not in server.process.communicate(timeout=30)[1]


@pytest.mark.parametrize(
    "change",
    [
        {"ratings": [[50]] * 3},
        {"ratings": [[50], [50], [50], [101]]},
        {"ratings": [[50], [50], [50], [None]]},
        {"ratings": [[50], [50], [50], [float("nan")]]},
        {"ratings": [[50], [50], [50], ["=1"]]},
        {"heard_s": [1, 1, 0, 1, 1]},
        {"seconds": 10**400},
        {"comment": "x" * 2001},
    ],
    ids=lambda change: str(change)[-24:],
)
def test_an_incomplete_answer_is_refused(folder, change):
    sitting = Sitting(folder)
    step = first_page(sitting)
    with pytest.raises(UsageError):
        sitting.answer(step["code"], step["index"], answer(step) | change)
    assert sitting.current_step(step["code"]) == step
    assert stored(folder) == []


def test_the_server_too_holds_to_the_use_the_scale_rule(build, stimuli):
    sitting = Sitting(build(stimuli, "--design", "multi", "--use-the-scale"))
    step = sitting.answer(sitting.join("L")["code"], 0, {})
    with pytest.raises(UsageError, match="below 20, and one above 80"):
        sitting.answer(step["code"], 1, answer(step, [20, 50, 50, 81]))
    assert sitting.answer(step["code"], 1, answer(step, [19, 50, 50, 81]))["index"] == 2


@pytest.mark.parametrize("name", ["ZOË ", "Zoe\u0308", " ", "x" * 81, "a\x1b[2J", "\ud800", None])
def test_a_name_must_be_new_and_printable(folder, name):
    sitting = Sitting(folder)
    sitting.join("Zoë")
    with pytest.raises(UsageError):
        sitting.join(name)


def test_names_and_comments_stay_text(folder, run_cli, tmp_path):
    name, comment = "=1+1 <b>[red]Zoë", '@SUM(A1), "so"\n<script>alert(1)</script>'
    sitting = Sitting(folder)
    step = first_page(sitting, name)
    sitting.answer(step["code"], step["index"], answer(step, comment=comment))
    comment = comment.replace("\n", " ")
    assert {(r["listener"], r["comment"]) for r in stored(folder)} == {(f"'{name}", f"'{comment}")}
    assert stored(folder, "listeners.csv")[0]["listener"] == f"'{name}"

    report = tmp_path / "report.html"
    assert (
        name in run_cli("ratings", folder / "ratings.csv", "--report", report).stdout
    )  # Left out.
    page = report.read_text("utf-8")
    assert "<script" not in page
    assert "<b>" not in page
    assert "=1+1 &lt;b&gt;[red]Zoë" in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in page


def test_a_locked_table_does_not_stop_the_test(folder, caplog):
    sitting = Sitting(folder)
    step = first_page(sitting)
    (folder / "ratings.csv").unlink()
    (folder / "ratings.csv").mkdir()
    assert sitting.answer(step["code"], step["index"], answer(step))["pages_done"] == 1
    assert "the answers are safe" in caplog.text
    (folder / "ratings.csv").rmdir()
    Sitting(folder)
    assert len(stored(folder)) == 4


def test_a_page_that_cannot_be_stored_is_not_confirmed(folder):
    sitting = Sitting(folder)
    step = first_page(sitting)
    database = sqlite3.connect(folder / "answers.sqlite")
    database.execute(
        "CREATE TRIGGER full BEFORE INSERT ON answers BEGIN SELECT RAISE(FAIL, 'disk is full'); END"
    )
    database.close()
    with pytest.raises(OutputError, match="cannot keep answers: disk is full"):
        sitting.answer(step["code"], step["index"], answer(step))
    assert sitting.current_step(step["code"]) == step


def test_answers_are_never_overwritten_or_given_to_other_pages(folder, stimuli, run_cli):
    sitting = Sitting(folder)
    step = first_page(sitting)
    sitting.answer(step["code"], step["index"], answer(step))
    assert "already has answers" in run_cli("listen", "build", stimuli, "-o", folder).stderr

    definition = folder / "test.json"
    text = definition.read_text()
    definition.write_text(text.replace("Worse quality", "Schlechter"))
    assert Sitting(folder).current_step(step["code"])["pages_done"] == 1
    definition.write_text(text.replace('"alpha"', '"delta"'))
    with pytest.raises(InputError, match="changed since listeners began"):
        Sitting(folder)

    definition.write_text(text)
    database = sqlite3.connect(folder / "answers.sqlite")
    database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(InputError, match="version 2"):
        Sitting(folder)
    (folder / "answers.sqlite").unlink()
    with pytest.raises(InputError, match="would be overwritten"):
        Sitting(folder)
    assert len(stored(folder)) == 4


def test_names_that_nearly_match_are_read_as_two_listeners(folder):
    sitting = Sitting(folder)
    names = ["Anna B", "Anna B.", "Ａnna B", "=Anna"]
    for name in names:
        step = first_page(sitting, name)
        sitting.answer(step["code"], step["index"], answer(step, seconds=len(name)))
    for unreadable in ("Anna\u200b B", "\ufeff", "'=Anna"):
        with pytest.raises(UsageError):
            sitting.join(unreadable)
    table = folder / "ratings.csv"
    assert {rating.listener for rating in read_ratings(table)} == set(names)

    # As an earlier release would have stored and written such a name.
    table.write_bytes(table.read_bytes().replace(b"Anna B.", "Anna\u200b B".encode()))
    with closing(sqlite3.connect(folder / "answers.sqlite")) as database, database:
        database.execute("UPDATE listeners SET name = ? WHERE number = 2", ["Anna\u200b B"])
    assert len({rating.listener for rating in read_ratings(table)}) == 4
    Sitting(folder)
    assert "Anna B (2)" in {rating.listener for rating in read_ratings(table)}


def test_only_the_same_ticket_gets_a_name_back(folder):
    sitting = Sitting(folder)
    assert sitting.join("Anna", "one") == sitting.join("anna", "one")
    assert sitting.join("Ben", "one")["code"] != sitting.join("Anna", "one")["code"]
    for ticket in ("two", ""):
        with pytest.raises(UsageError, match="Someone has begun"):
            sitting.join("Anna", ticket)


def test_a_build_is_refused_if_someone_begins_meanwhile(folder, stimuli):
    sitting, names = Sitting(folder), iter(range(99))
    with pytest.raises(OutputError, match="already has answers"):
        build_test(
            stimuli, folder, design="multi", progress=lambda *_: sitting.join(f"L{next(names)}")
        )
    assert Sitting(folder).about() == sitting.about()


def test_the_report_keeps_each_comment_and_says_who_stopped(build, stimuli, run_cli):
    folder = build(stimuli, "--design", "absolute", "--repeats", 2)
    sitting, marks = Sitting(folder), {"reference": 95, "alpha": 70, "bravo": 40, "anchor": 5}
    for name, pages in {"Steady": 16, "Random": 6, "Gone": 0}.items():
        step = first_page(sitting, name)
        plan = sitting._steps(sitting._find(step["code"]))
        for page in range(pages):
            mark = marks[plan[step["index"]].conditions[0]] if name == "Steady" else 37 * page % 99
            sent = answer(step, [mark], comment="harsh" * (name == "Steady"))
            step = sitting.answer(step["code"], step["index"], sent)
    result = analyse_ratings(folder / "ratings.csv")
    assert len({(c.scales, c.song, c.conditions, c.repeat) for c in result.comments}) == 16
    assert [one.listener for one in result.scales[0].listeners if one.excluded] == ["Random"]
    said = run_cli("ratings", folder, "--report", folder.parent / "report.html").stdout
    words = re.sub("<[^>]+>", "", (folder.parent / "report.html").read_text("utf-8"))
    assert "Steady · clarity · second-song · repeat 2 · bravo\n" in words
    assert "Did not finish: Random (6 of 16 pages), Gone (0 of 16 pages)" in said
