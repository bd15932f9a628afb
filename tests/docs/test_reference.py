"""docs/reference.md is the record of the public surface, so no change to that goes unseen."""

import importlib
import runpy
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "make_reference.py"))


def test_the_reference_is_current():
    advice = "run python docs/make_reference.py, and see that its diff only adds"
    assert SCRIPT["PAGE"].read_text("utf-8") == SCRIPT["reference"](), advice


@pytest.mark.parametrize("name", SCRIPT["PACKAGES"])
def test_every_public_name_is_described(name):
    package = importlib.import_module(name)
    for public in package.__all__:
        # A dataclass without a docstring is given its signature for one.
        assert not (getattr(package, public).__doc__ or public + "(").startswith(public + "("), (
            public
        )


@pytest.mark.parametrize("name", ["remixer", "anchors"])
def test_lazy_packages_offer_their_public_names_and_no_others(name):
    package = importlib.import_module(name)
    assert dir(package) == sorted(package.__all__)
    assert not hasattr(package, "no_such_name")
