"""From the arguments to a command, and from its errors to an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import get_args

from engine.cli import commands
from engine.cli.commands import BAD_INPUT, FAILED, INFEASIBLE
from engine.cli.options import FEEDER_OPTIONS, add_options, in_terms_of_flags
from engine.cli.outputs import check_destinations
from engine.errors import InputError, NoSolutionError, SolverError
from engine.presentation.versions import own_version
from engine.results.schema import MeteringPoint
from engine.settings import DaySettings, StudySettings

_PAPERS_ONLY = ("mode", "anchor", "solver", "other_phases", "robust", "audit")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the code page
    arguments = _parser().parse_args(argv)
    try:
        check_destinations(arguments)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(in_terms_of_flags(str(error)), BAD_INPUT)
    except SolverError as error:
        return _fail(str(error), INFEASIBLE if isinstance(error, NoSolutionError) else FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", FAILED)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Keep Python from flushing to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    return status


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that used one would break when a similar flag is added.
    parser = argparse.ArgumentParser(
        prog="fair-envelopes",
        description="Fair P-Q operating envelopes on unbalanced three-phase feeders.",
        epilog="Exit status: 0 done, 2 bad input, 3 no feasible operating point, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {own_version()}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        run: Callable[[argparse.Namespace], int], purpose: str, settings: Iterable[str]
    ) -> argparse.ArgumentParser:
        own = choices.add_parser(
            run.__name__, help=purpose, description=purpose, allow_abbrev=False
        )
        own.set_defaults(run=run, usual_per=None)
        own.add_argument(
            "feeder", metavar="FEEDER", help="a bundled name, or a file, folder or zip"
        )
        add_options(own, [*settings, *FEEDER_OPTIONS])
        own.add_argument(
            "--json", metavar="PATH", help="write the whole result; with - to standard output"
        )
        return own

    limits_settings = [name for name in StudySettings.model_fields if name not in _PAPERS_ONLY]
    limits = command(commands.limits, "find how much each home may export", limits_settings)
    limits.set_defaults(mode="operator", usual_per="customer")
    limits.add_argument("--csv", metavar="PATH", help="write each customer's limits as a table")
    limits.add_argument(
        "--tables", action="store_true", help="print bounds, areas and each unit's limit too"
    )
    study = command(commands.study, "compute the envelopes", StudySettings.model_fields)
    study.add_argument(
        "--csv",
        metavar="PATH",
        help="write the vertices as a table; in the operator's mode, each customer's limits",
    )
    for reporting in (limits, study):
        reporting.add_argument(
            "--report", metavar="PATH", help="write a report to read or print, as one HTML file"
        )

    day_settings = [name for name in DaySettings.model_fields if name != "time"]
    day = command(commands.day, "compute the envelopes for each interval of a day", day_settings)
    remedies = command(
        commands.remedies, "rank what would raise the export limits", StudySettings.model_fields
    )
    remedies.set_defaults(mode="operator")
    add_options(remedies, ["kinds", "steps", "energy", "hosting", "save"])
    for solving in (limits, study, day, remedies):
        solving.add_argument(
            "--allow-import",
            dest="no_import",
            action="store_false",
            default=None,
            help="units may absorb active power",
        )
    for own in (study, day):
        own.add_argument(
            "--tables", action="store_true", help="print the long tables in the operator's mode too"
        )
    day.add_argument("--csv", metavar="PATH", help="write the schedule of export and import limits")
    day.add_argument(
        "--limits-at",
        choices=get_args(MeteringPoint),
        default="inverter",
        help="the schedule's limits are the inverter's own, or net of demand (default: inverter)",
    )

    command(
        commands.flow, "run one power flow with every unit at zero output", commands.FLOW_SETTINGS
    )
    convert = command(commands.convert, "save a feeder as .json or .xlsx, and report on it", [])
    convert.add_argument("out", metavar="OUT", help="a path that ends in .json or .xlsx")
    choices.add_parser("feeders", help="list the bundled feeders").set_defaults(
        run=commands.feeders
    )
    return parser


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
