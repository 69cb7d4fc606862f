import pytest

from engine import import_feeder


@pytest.fixture
def folder(tmp_path):
    """Writes files, by their paths, into a folder that has a parent of its own."""

    def write(files):
        root = tmp_path / "feeder"
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return root

    return write


@pytest.fixture
def script(folder):
    """Imports a master, with other files beside it."""
    return lambda text, files=None: import_feeder(
        folder({"master.dss": text} | (files or {})) / "master.dss"
    )
