"""Results as plain-text tables, for a terminal."""

from collections.abc import Sequence

from engine.feeder.schema import Feeder
from engine.feeder.topology import bus_conductors
from engine.results.schema import FlowResult, Scenario, StudyResult
from engine.results.wording import SCOPE, band_in_volts, remarks, scenario_name
from engine.settings import METHOD_NAMES

_MISSING = "-"


def study_summary(result: StudyResult) -> str:
    settings, scenarios = result.settings, result.scenarios
    heading = f"{result.feeder}: voltage {settings.v_min_pu:.4g} to {settings.v_max_pu:.4g} pu"
    if result.base_volts and settings.v_min_pu and settings.v_max_pu:
        heading += f" ({band_in_volts(settings.v_min_pu, settings.v_max_pu, result.base_volts)})"
    if settings.vuf != "off":
        buses = settings.vuf_buses
        where = "buses " + ", ".join(buses) if isinstance(buses, tuple) else "all three-phase buses"
        heading += f", VUF at most {settings.vuf_limit_pct:g} % at {where}"
    blocks = [f"{heading}, a ray every {settings.step_deg:g} degrees", _scenario_table(scenarios)]
    if feasible := [scenario for scenario in scenarios if scenario.feasible]:
        blocks += ["Area of each envelope, kW*kvar", _unit_table(feasible)]
        blocks.append("\n".join([*remarks(scenarios)[1], SCOPE]))
    return "\n\n".join(blocks)


def flow_summary(result: FlowResult) -> str:
    heading = (
        f"{result.feeder}: import {result.import_kw:.3f} kW and {result.import_kvar:.3f} kvar, "
        f"losses {result.loss_kw:.3f} kW"
    )
    phases = sorted(
        {phase for bus in result.buses for phase in bus.v_pu}, key=lambda p: (len(p), p)
    )
    rows = [
        [bus.name, *(_number(bus.v_pu.get(phase), 4) for phase in phases), _number(bus.vuf_pct, 3)]
        for bus in result.buses
    ]
    return heading + "\n\n" + _table(["Bus", *(f"{p}, pu" for p in phases), "VUF, %"], rows)


def feeder_list(feeders: Sequence[Feeder]) -> str:
    rows = [
        [feeder.name, str(len(bus_conductors(feeder))), str(len(feeder.units))]
        for feeder in feeders
    ]
    lines = _table(["Feeder", "Buses", "Units"], rows).splitlines()
    descriptions = ["Description", *(feeder.description for feeder in feeders)]
    return "\n".join(f"{line}  {text}" for line, text in zip(lines, descriptions, strict=True))


def _scenario_table(scenarios: Sequence[Scenario]) -> str:
    header = ["Scenario", "Area", "Lost to VUF, %", "Jain", "Import, kW", "Losses, kW"]
    rows = [
        [
            scenario_name(s),
            _number(s.total_area, 2) if s.feasible else "infeasible",
            _number(s.area_lost_to_vuf_pct, 1),
            _number(s.jain_index, 3),
            _number(s.import_kw, 3),
            _number(s.baseline.loss_kw if s.baseline else None, 3),
        ]
        for s in scenarios
    ]
    return _table(header, rows)


def _unit_table(scenarios: Sequence[Scenario]) -> str:
    names = [METHOD_NAMES[s.method] + (", VUF" if s.vuf_limit_pct else "") for s in scenarios]
    rows = [
        [
            units[0].name,
            units[0].bus,
            units[0].phase,
            f"{units[0].rating_kva:g}",
            *(_number(unit.area if unit.vertices else None, 2) for unit in units),
        ]
        for units in zip(*(scenario.units for scenario in scenarios), strict=True)
    ]
    return _table(["Unit", "Bus", "Phase", "kVA", *names], rows)


def _number(value: float | None, digits: int) -> str:
    return _MISSING if value is None else f"{value:z.{digits}f}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first column flush left, the others flush right."""
    first, *others = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)])
        for label, *cells in (header, *rows)
    )
