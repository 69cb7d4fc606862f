"""The command line. `docs/command-line.md` is its manual."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from engine.errors import InputError, NoSolutionError, SolverError
from engine.feeder.files import bundled_feeders, load_feeder
from engine.flow import run_flow
from engine.results import tables
from engine.results.wording import remarks
from engine.settings import Method, OtherPhases, Solver, StudySettings, VufMode
from engine.study import run_study

_DONE, _FAILED, _BAD_INPUT, _INFEASIBLE = 0, 1, 2, 3
_STANDARD_OUTPUT = "-"


def _bus_list(text: str) -> str | list[str]:
    return text if text == "all" else [bus.strip() for bus in text.split(",")]


# setting: its flag, what it takes, and its help
_OPTIONS: dict[str, tuple[str, dict[str, object], str]] = {
    "methods": (
        "--method",
        {"choices": get_args(Method), "action": "append"},
        "Method I or Method II; repeatable (default: both)",
    ),
    "vuf": ("--vuf", {"choices": get_args(VufMode)}, "apply the VUF limit (default: both)"),
    "vuf_limit_pct": (
        "--vuf-limit",
        {"type": float, "metavar": "PERCENT"},
        "the VUF limit (default: the feeder's own, else 2)",
    ),
    "vuf_buses": (
        "--vuf-buses",
        {"type": _bus_list, "metavar": "all|B1,B2"},
        "where it applies (default: the feeder's own, else all three-phase buses)",
    ),
    "v_min_pu": (
        "--v-min",
        {"type": float, "metavar": "PU"},
        "the lowest voltage (default: the feeder's own, else 0.90)",
    ),
    "v_max_pu": (
        "--v-max",
        {"type": float, "metavar": "PU"},
        "the highest voltage (default: the feeder's own, else 1.10)",
    ),
    "step_deg": (
        "--step",
        {"type": float, "metavar": "DEGREES"},
        "the angle between rays, from 1 to 45 (default: 5)",
    ),
    "solver": ("--solver", {"choices": get_args(Solver)}, "how rays are traced (default: fast)"),
    "other_phases": (
        "--other-phases",
        {"choices": get_args(OtherPhases)},
        "where the other phases' units stay while one phase is traced (default: baseline)",
    ),
    "load_scale": ("--load-scale", {"type": float, "metavar": "X"}, "multiply every load"),
    "pv_scale": ("--pv-scale", {"type": float, "metavar": "X"}, "multiply every unit's rating"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the code page
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(_in_terms_of_flags(str(error)), _BAD_INPUT)
    except SolverError as error:
        return _fail(str(error), _INFEASIBLE if isinstance(error, NoSolutionError) else _FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", _FAILED)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Keep Python from flushing to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    return status


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that used one would break when a similar flag is added.
    parser = argparse.ArgumentParser(
        prog="fair-envelopes",
        description="Fair P-Q operating envelopes on unbalanced three-phase feeders.",
        epilog="Exit status: 0 done, 2 bad input, 3 no feasible operating point, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, run, purpose, settings in (
        ("study", _study, "compute the envelopes", list(_OPTIONS)),
        ("flow", _flow, "run one power flow with every unit at zero output", ["load_scale"]),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(run=run)
        command.add_argument("feeder", metavar="FEEDER", help="a bundled name or a path")
        for setting in settings:
            flag, takes, text = _OPTIONS[setting]
            command.add_argument(flag, dest=setting, help=text, **takes)  # type: ignore[arg-type]
        command.add_argument(
            "--json", metavar="PATH", help="write the whole result; with - to standard output"
        )
    commands.add_parser("feeders", help="list the bundled feeders").set_defaults(run=_feeders)
    return parser


def _study(arguments: argparse.Namespace) -> int:
    _check_destination(arguments)
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    result = run_study(load_feeder(arguments.feeder), StudySettings(**given))
    _emit(result, tables.study_summary(result), arguments.json)
    for problem in remarks(result.scenarios)[0]:
        print(problem, file=sys.stderr)
    return _DONE if all(scenario.feasible for scenario in result.scenarios) else _INFEASIBLE


def _flow(arguments: argparse.Namespace) -> int:
    _check_destination(arguments)
    scale = 1.0 if arguments.load_scale is None else arguments.load_scale
    result = run_flow(load_feeder(arguments.feeder), load_scale=scale)
    _emit(result, tables.flow_summary(result), arguments.json)
    return _DONE


def _feeders(arguments: argparse.Namespace) -> int:
    print(tables.feeder_list([load_feeder(name) for name in bundled_feeders()]))
    return _DONE


def _check_destination(arguments: argparse.Namespace) -> None:
    """Refuse a path that cannot take the result before the work is done, not after."""
    if arguments.json in (None, _STANDARD_OUTPUT):
        return
    path, feeder = Path(arguments.json), Path(arguments.feeder)
    if path.is_dir():
        raise InputError(f"--json: {path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"--json: the folder {path.parent} does not exist")
    if path.exists() and feeder.exists() and path.samefile(feeder):
        raise InputError(f"--json: {path} is the feeder itself, which would be overwritten")


def _emit(result: BaseModel, summary: str, destination: str | None) -> None:
    if destination == _STANDARD_OUTPUT:
        print(result.model_dump_json(ensure_ascii=True))
        return
    if destination is not None:
        try:
            Path(destination).write_text(result.model_dump_json() + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"--json: cannot write {destination}: {error.strerror}") from None
    print(summary, flush=True)


def _in_terms_of_flags(message: str) -> str:
    """A fault in a setting starts with the setting's name, but the user typed its flag."""
    return re.sub(rf"(?m)^({'|'.join(_OPTIONS)}):", lambda m: f"{_OPTIONS[m[1]][0]}:", message)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status


def _version() -> str:
    try:
        return version("fair-envelopes")
    except PackageNotFoundError:
        return "(not installed)"
