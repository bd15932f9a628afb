import shutil

import pytest

from examples.make_samples import make_samples
from tests.docs.manual import ROOT


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """A folder with the files that the manual's examples speak of."""
    folder = tmp_path_factory.mktemp("samples")
    shutil.copytree(ROOT / "examples", folder / "examples")
    make_samples(folder)
    return folder
