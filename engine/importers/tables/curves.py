"""Joins the points of inverters' curves, typed one to a row, into a row for each curve."""

from engine.feeder.schema import Feeder
from engine.feeder.topology import in_volts, nominal_volts
from engine.importers.report import Notes
from engine.importers.tables.extras import CurvePoint
from engine.importers.tables.records import Row, Rows

_POINT_FIELDS = {"var": "q_pct", "watt": "p_pct"}
_MOST_PU = 10
# Any base would do, since the curve keeps it and so acts at the very volts that were typed.
_BASE_VOLTS = 230.0


def join_points(rows: Rows) -> None:
    """A row with no name belongs to the curve above it."""
    points: dict[str | None, list[Row]] = {}
    name, whole = None, []
    for row in rows["curves"]:
        if CurvePoint.model_fields.keys().isdisjoint({*row.values, *row.unread}):
            whole.append(row)
        else:
            points.setdefault(name := row.values.get("name", name), []).append(row)
    rows["curves"] = whole + [_curve(own) for own in points.values()]


def _curve(rows: list[Row]) -> Row:
    curve, points = Row(rows[0].grid, rows[0].number), []
    for row in rows:
        for kind, field in _POINT_FIELDS.items():
            if len(row.values.get(f"{kind}_pct", ())) == 1:  # the format's heading, over one point
                (row.values[field],) = row.values.pop(f"{kind}_pct")
        for field in row.values.keys() - CurvePoint.model_fields.keys():
            if curve.values.setdefault(field, row.values[field]) != row.values[field]:
                row.fault("differs from an earlier row of the same curve", field)
        if "voltage" not in (*row.values, *row.unread):
            row.fault("is missing", "voltage")
        elif row.record(CurvePoint) and not row.unread:
            points.append(row.values)
    points.sort(key=lambda point: point["voltage"])
    volts = {point["voltage"] > _MOST_PU for point in points}
    if len(volts) > 1:
        curve.fault("the curve has voltages both in per unit and in volts")
    base = curve.values.setdefault("base_volts", _BASE_VOLTS) if volts == {True} else 1
    for kind, field in _POINT_FIELDS.items():
        if own := [point for point in points if field in point and base > 0]:
            curve.values[f"{kind}_at_pu"] = [point["voltage"] / base for point in own]
            curve.values[f"{kind}_pct"] = [point[field] for point in own]
    curve.unread.update(*(row.unread for row in rows))
    return curve


def note_far_curves(feeder: Feeder, notes: Notes) -> None:
    """Volts between phases, or percentages, would leave a unit at one end of its curve."""
    curves = {curve.name: curve for curve in feeder.curves if curve.base_volts}
    for unit in feeder.units:
        if curve := curves.get(unit.curve or ""):
            at_pu = (*(curve.var_at_pu or ()), *(curve.watt_at_pu or ()))
            own = in_volts(1, unit.phase, nominal_volts(feeder)[unit.bus])
            if all(abs(pu * (curve.base_volts or 0) / own - 1) > 0.2 for pu in at_pu):
                text = f'Curve "{curve.name}" has no point near the {own:.0f} V across its units'
                notes.add("check", text, unit.name)
