from contextlib import closing

import pytest

from components.storage.studies import StudyStore
from components.storage.uploads import UploadStore


@pytest.fixture
def uploads(tmp_path):
    with closing(UploadStore(tmp_path / "uploads")) as uploads:
        yield uploads


@pytest.fixture
def studies(tmp_path):
    with closing(StudyStore(tmp_path / "studies")) as studies:
        yield studies
