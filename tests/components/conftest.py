from contextlib import closing

import pytest

from components.shelf import Shelf
from components.studies import Studies


@pytest.fixture
def shelf(tmp_path):
    with closing(Shelf(tmp_path / "shelf")) as shelf:
        yield shelf


@pytest.fixture
def studies(tmp_path):
    with closing(Studies(tmp_path / "studies")) as studies:
        yield studies
