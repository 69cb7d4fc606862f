"""Starts the throwaway process, and checks what comes back."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.errors import InputError, refuse
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import Feeder
from engine.importers.folder import Folder
from engine.importers.opendss.answer import ANSWER_FILE, PLACE_FILE, Answer
from engine.importers.opendss.comparison import compare
from engine.importers.opendss.confinement import MAX_MEMORY_BYTES, OUT_OF_MEMORY
from engine.importers.opendss.watch import watch
from engine.importers.report import Notes

TIME_LIMIT_S = 60
# Whatever else the server was given, such as passwords, is not the script's to see.
_INHERITED = ("PATH", "SYSTEMROOT", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYTHONHOME")
# opendssdirect imports pandas if it can, which would double the time to start. Collecting garbage
# among the imports, and tidying up at the end, would add to it too.
_START = f"""
import gc, os, sys
sys.modules["pandas"] = None
gc.disable()
from {__package__}.worker import main
gc.freeze()
gc.enable()
main(*sys.argv[1:])
os._exit(0)
"""


def read_opendss(folder: Folder, master: str, date: str | None, notes: Notes) -> Feeder:
    answer = _compile(folder, master, date)
    if answer.feeder is None:
        raise InputError(answer.error)
    notes.add("read", f"OpenDSS script {master}")
    for finding in answer.findings:
        notes.add(finding.kind, finding.text, *finding.names)
    notes.days = answer.days
    refuse(feeder_faults(answer.feeder))
    compare(answer.feeder, answer.reference, notes)
    return answer.feeder


def _compile(folder: Folder, master: str, date: str | None) -> Answer:
    environment = {name: os.environ[name] for name in _INHERITED if name in os.environ} | {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[3]), *filter(None, sys.path)]),
        "OPENBLAS_NUM_THREADS": "1",
        "LC_ALL": "C.UTF-8",
    }
    worker = [sys.executable, *["-B"] * sys.dont_write_bytecode, "-P", "-c", _START]
    with TemporaryDirectory(prefix="fair-envelopes-", ignore_cleanup_errors=True) as scratch:
        try:
            with subprocess.Popen(
                [
                    *worker,
                    str(folder.root),
                    master,
                    date or "",
                    str(TIME_LIMIT_S),
                    str(os.getpid()),
                ],
                cwd=scratch,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            ) as process:
                errors = watch(process, TIME_LIMIT_S, MAX_MEMORY_BYTES)
        except TimeoutError:
            raise InputError(f"OpenDSS did not finish {master} within {TIME_LIMIT_S} s") from None
        except MemoryError:
            raise InputError(OUT_OF_MEMORY) from None
        if process.returncode:
            last_words = errors.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise InputError(
                f"OpenDSS crashed on {_place(scratch) or master}. {last_words}".strip()
            )
        return Answer.model_validate_json(Path(scratch, ANSWER_FILE).read_bytes())


def _place(scratch: str) -> str:
    try:
        with Path(scratch, PLACE_FILE).open(encoding="utf-8", errors="replace") as file:
            return file.readline(300).strip()
    except OSError:
        return ""
