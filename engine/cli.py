"""The command line. `docs/command-line.md` is its manual."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from engine.bands import BANDS
from engine.errors import InputError, NoSolutionError, SolverError
from engine.feeder.edits import add_pv
from engine.feeder.schema import Feeder
from engine.flow import run_flow
from engine.importers.opening import bundled_feeders, import_feeder, load_feeder
from engine.importers.options import ImportOptions
from engine.importers.report import ImportReport
from engine.importers.saving import save_feeder
from engine.results import tables
from engine.results.wording import remarks
from engine.settings import Method, OtherPhases, Solver, StudySettings, Switch, VufMode

_DONE, _FAILED, _BAD_INPUT, _INFEASIBLE = 0, 1, 2, 3
_STANDARD_OUTPUT = "-"


def _bus_list(text: str) -> str | list[str]:
    return text if text == "all" else [bus.strip() for bus in text.split(",")]


# setting or option: its flag, what it takes, and its help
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
    "band": (
        "--band",
        {"choices": list(BANDS)},
        "a standard's voltage band; --v-min and --v-max override its ends",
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
    "thermal": (
        "--thermal",
        {"choices": get_args(Switch)},
        "apply the ratings of lines and transformers (default: on)",
    ),
    "rating_kva": (
        "--add-pv",
        {"type": float, "metavar": "KVA"},
        "add a unit of this rating at each load that has none",
    ),
    "master": ("--master", {"metavar": "FILE"}, "which feeder of a folder or zip to open"),
    "nominal_volts": (
        "--nominal-volts",
        {"type": float, "metavar": "VOLTS"},
        "line to line, for tables that do not give it",
    ),
    "source_bus": ("--source-bus", {"metavar": "BUS"}, "for tables that do not give it"),
}
_FEEDER_OPTIONS = ["rating_kva", *ImportOptions.model_fields]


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
        ("study", _study, "compute the envelopes", list(StudySettings.model_fields)),
        ("flow", _flow, "run one power flow with every unit at zero output", ["load_scale"]),
        ("convert", _convert, "save a feeder as .json or .xlsx, and report on it", []),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(run=run)
        command.add_argument(
            "feeder", metavar="FEEDER", help="a bundled name, or a file, folder or zip"
        )
        if run is _convert:
            command.add_argument("out", metavar="OUT", help="a path that ends in .json or .xlsx")
        for setting in settings + _FEEDER_OPTIONS:
            flag, takes, text = _OPTIONS[setting]
            command.add_argument(flag, dest=setting, help=text, **takes)  # type: ignore[arg-type]
        command.add_argument(
            "--json", metavar="PATH", help="write the whole result; with - to standard output"
        )
    commands.add_parser("feeders", help="list the bundled feeders").set_defaults(run=_feeders)
    return parser


def _study(arguments: argparse.Namespace) -> int:
    from engine.study import run_study  # the other commands need not wait for Pyomo

    _check_destination(arguments)
    settings = StudySettings(**_given(arguments, StudySettings))
    result = run_study(_feeder(arguments), settings)
    _emit(result, tables.study_summary(result), arguments.json)
    for problem in remarks(result.scenarios)[0]:
        print(problem, file=sys.stderr)
    return _DONE if all(scenario.feasible for scenario in result.scenarios) else _INFEASIBLE


def _flow(arguments: argparse.Namespace) -> int:
    _check_destination(arguments)
    scale = 1.0 if arguments.load_scale is None else arguments.load_scale
    result = run_flow(_feeder(arguments), load_scale=scale)
    _emit(result, tables.flow_summary(result), arguments.json)
    return _DONE


def _convert(arguments: argparse.Namespace) -> int:
    _check_destination(arguments)
    _check_path("OUT", arguments.out, arguments.feeder)
    if arguments.json and Path(arguments.json).resolve() == Path(arguments.out).resolve():
        raise InputError(f"--json: {arguments.json} is also where the feeder goes")
    feeder, report = _imported(arguments)
    save_feeder(feeder, arguments.out)
    _emit(report, f"{report}\nSaved as {arguments.out}", arguments.json)
    return _DONE


def _feeders(arguments: argparse.Namespace) -> int:
    print(tables.feeder_list([load_feeder(name) for name in bundled_feeders()]))
    return _DONE


def _given(arguments: argparse.Namespace, model: type[BaseModel]) -> dict[str, Any]:
    values = {name: getattr(arguments, name) for name in model.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def _imported(arguments: argparse.Namespace) -> tuple[Feeder, ImportReport]:
    feeder, report = import_feeder(arguments.feeder, **_given(arguments, ImportOptions))
    return feeder if arguments.rating_kva is None else add_pv(feeder, arguments.rating_kva), report


def _feeder(arguments: argparse.Namespace) -> Feeder:
    """The report goes to standard error, unless there is nothing in it but counts."""
    feeder, report = _imported(arguments)
    if arguments.feeder not in bundled_feeders() and set(report.sections()) != {"read"}:
        print(f"{report}\n", file=sys.stderr)
    return feeder


def _check_destination(arguments: argparse.Namespace) -> None:
    if arguments.json not in (None, _STANDARD_OUTPUT):
        _check_path("--json", arguments.json, arguments.feeder)


def _check_path(label: str, destination: str, origin: str) -> None:
    """Refuse a path that cannot take the result before the work is done, not after."""
    path, feeder = Path(destination), Path(origin)
    if path.is_dir():
        raise InputError(f"{label}: {path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{label}: the folder {path.parent} does not exist")
    if path.exists() and feeder.exists() and path.samefile(feeder):
        raise InputError(f"{label}: {path} is the feeder itself, which would be overwritten")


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
