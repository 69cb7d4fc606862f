"""The throwaway process. It works in an empty folder, and leaves its answer there."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from engine.errors import InputError, validating
from engine.importers.folder import Folder
from engine.importers.opendss import confinement
from engine.importers.opendss.answer import ANSWER_FILE, PLACE_FILE, Answer
from engine.importers.opendss.circuit import read_circuit
from engine.importers.opendss.script import Script
from engine.importers.report import Notes

_DEFAULT_HZ = 60


def main(root: str, master: str, date: str, seconds: str, parent: str) -> None:
    confinement.end_with(int(parent))
    confinement.limit_resources(int(seconds))
    confinement.limit_files([Path(root), *map(Path, sys.path)], Path.cwd())
    try:
        with validating(), Path(PLACE_FILE).open("wb", buffering=0) as file:
            answer = _compile(Folder(Path(root)), master, date, partial(_overwrite, file))
    except InputError as error:
        answer = Answer(error=str(error))
    except MemoryError:
        answer = Answer(error=confinement.OUT_OF_MEMORY)
    Path(ANSWER_FILE).write_text(answer.model_dump_json(), encoding="utf-8")


def _overwrite(file: BinaryIO, line: str) -> None:
    file.seek(0)
    file.write(f"{line}\n".encode(errors="replace"))


def _compile(folder: Folder, master: str, date: str, trace: Callable[[str], object]) -> Answer:
    script = Script(folder, notes := Notes(), trace)
    script.run(master)

    # A source at another frequency than the solution's gives no voltage, and OpenDSS converges.
    script.simulator.select("vsource", "source")
    hertz = script.simulator.api.Solution.Frequency(), script.simulator.number("frequency")
    if hertz[0] != hertz[1]:
        meant = next(value for value in hertz if value != _DEFAULT_HZ)
        script = Script(folder, notes := Notes(), trace, meant)
        script.run(master)
        text = f"The frequency of {meant:g} Hz comes after New Circuit, or only on the source"
        notes.add(
            "repaired", f"{text}. OpenDSS would find no voltage, so it now holds from the start"
        )

    feeder, reference = read_circuit(script, date or None, notes)
    findings = notes.report().findings
    return Answer(feeder=feeder, findings=findings, days=notes.days, reference=reference)
