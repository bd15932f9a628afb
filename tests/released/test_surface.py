"""A program written against a release keeps working: its names, arguments and flags all remain."""

from pathlib import Path

from tests.released.surface import facts

RELEASED = Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()


def test_nothing_that_was_released_is_gone():
    assert sorted(set(RELEASED) - set(facts())) == []


def test_no_released_call_needs_a_new_argument():
    now, released = set(facts()), set(RELEASED)
    new_arguments = [
        fact for fact in now - released if fact.endswith(")") and fact.split("(")[0] in released
    ]
    assert [fact for fact in new_arguments if f"{fact} is optional" not in now] == []
