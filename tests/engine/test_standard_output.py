"""A pipe on Windows has the system's code page, which lacks most of the world's letters."""

import io
import json
import re
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from engine import load_feeder
from engine.cli import main

FEEDER = Path(__file__).parents[1] / "fixtures" / "non-latin-names.json"


def piped(*flags):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="cp1252")) as pipe:
        assert main(["study", str(FEEDER), "--step", "45", *flags]) == 0
    return pipe.buffer.getvalue()


@pytest.mark.parametrize("flag", ["--csv", "--report"])
def test_data_is_utf_8_whatever_the_code_page(flag):
    text = piped(flag, "-", "--vuf", "off").decode("utf-8")
    names = [unit.name for unit in load_feeder(FEEDER).units if not unit.name.isascii()]
    assert names
    assert all(name in text for name in names)


def test_json_is_too():
    units = json.loads(piped("--json", "-").decode("utf-8"))["scenarios"][0]["units"]
    assert [unit["name"] for unit in units] == [unit.name for unit in load_feeder(FEEDER).units]


def test_a_summary_keeps_to_the_code_page():
    assert re.search(r"\\u[0-9a-f]{4}", piped().decode("cp1252"))
