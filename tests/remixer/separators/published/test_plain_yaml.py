"""A model's YAML may use aliases, but not to grow without bound."""

import pytest

from remixer import InputError


@pytest.fixture
def read(tmp_path, need_module):
    need_module("yaml")
    from remixer.separators.published.plain_yaml import read_yaml

    def read_text(text):
        (tmp_path / "a.yaml").write_text(text)
        return read_yaml(tmp_path / "a.yaml")

    return read_text


def nested(form):
    lines = (f"a{n}: &a{n} " + form % ", ".join([f"*a{n - 1}"] * 9) for n in range(1, 12))
    return "\n".join(["a0: &a0 {x: 1}", *lines])


@pytest.mark.parametrize("text", [nested("[%s]"), nested("{<<: [%s]}"), "&a [*a]"])
def test_aliases_that_explode_are_refused(read, text):
    with pytest.raises(InputError, match="limit of 1 MB once its aliases are written out"):
        read(text)


def test_ordinary_aliases_are_read(read):
    assert read("a: &x [1, 2]\nb: *x") == {"a": [1, 2], "b": [1, 2]}
