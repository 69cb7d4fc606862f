from contextlib import closing

import pytest

from components.shelf import Shelf


@pytest.fixture
def shelf(tmp_path):
    with closing(Shelf(tmp_path / "shelf")) as shelf:
        yield shelf
