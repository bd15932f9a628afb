"""The short table that results show in a notebook."""

import math
from xml.etree import ElementTree

from assess.notebook import ShortTable

AWKWARD = '<script>alert("&")</script>'


def test_users_text_stays_text():
    page = ElementTree.fromstring(ShortTable(AWKWARD, [AWKWARD], [[AWKWARD]], [AWKWARD]).html())
    assert list(page.itertext()) == [AWKWARD] * 4
    assert page.find(".//script") is None


def test_a_name_that_is_not_utf8_or_holds_control_codes_can_be_shown():
    table = ShortTable(b"Fl\xf6te\x1b[2J".decode(errors="surrogateescape"), ["a"], [])
    assert table.text().splitlines()[0] == "Flöte [2J"
    assert "Flöte".encode() in table.html().encode()


def test_numbers_are_short_and_missing_ones_are_marked():
    table = ShortTable("", list("abcdef"), [[3, -0.001, 1 / 3, math.nan, None, math.inf]])
    assert table.text().splitlines()[-1].split() == ["3", "0.00", "0.33", "-", "-", "inf"]


def test_a_long_table_says_what_it_leaves_out():
    table = ShortTable("", ["n"], [[n] for n in range(150)], [f"note {n}" for n in range(6)])
    assert len(ElementTree.fromstring(table.html()).findall(".//tbody/tr")) == 20
    for shown in (table.text(), table.html()):
        assert "and 130 more rows" in shown
        assert "and 1 more note" in shown
