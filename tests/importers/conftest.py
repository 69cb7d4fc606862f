import pytest

from engine import import_feeder
from engine.importers.opendss import reader
from engine.importers.opendss.answer import Answer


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
    return lambda text, files=None, **options: import_feeder(
        folder({"master.dss": text} | (files or {})) / "master.dss", **options
    )


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Runs OpenDSS in the test's own process, which is ten times quicker than starting another."""
    from engine.importers.opendss import worker

    def compile_here(folder, master, date):
        answer = worker._compile(folder, master, date or "", lambda _: None)
        return Answer.model_validate_json(answer.model_dump_json())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reader, "_compile", compile_here)
