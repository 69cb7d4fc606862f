"""What the template holds."""

from engine.feeder.schema import FORMAT_VERSION, Feeder
from engine.importers.tables.layout import SEQUENCE_FIELDS

INSTRUCTIONS = (
    "A feeder for Fair Envelopes",
    "Type over the example on the other sheets. Keep their names and their headers.",
    "lines: a row for each length of cable. A bus exists when a line names it.",
    "cables: positive- and zero-sequence impedance. Leave rating_a empty for no thermal limit.",
    "loads: a row for each customer. Positive power is consumed. A column PF can replace q_kvar.",
    "units: a row for each inverter that gets an envelope. Names may be left empty.",
    "A phase is a, b or c, a pair such as ab, or abc, which is split in three equal parts.",
    "buses: coordinates for the drawing, in any unit. This sheet may be deleted.",
    "source: the bus at the transformer, and its nominal voltage from line to line.",
    "limits: the voltage band and the limit on voltage unbalance that a study starts with.",
    "feeder: the name and a description. Leave the format as it is.",
    "For an open point, add a column open to lines, and write yes in its row.",
    "For a transformer, add a sheet transformers: to_bus, rating_kva, lv_volts, z_pct, r_pct.",
    "For volt-var, add a sheet curves: curve, voltage, q_pct, p_pct. Add a column curve to units.",
    "Columns of your own, such as addresses, are ignored.",
)

# table: its header, and then its rows
_TABLES: dict[str, list[tuple[object, ...]]] = {
    "lines": [
        ("from_bus", "to_bus", "length_m", "cable"),
        ("kiosk", "pillar 1", 150, "main 95"),
        ("pillar 1", "pillar 2", 200, "main 95"),
        ("pillar 1", "workshop", 30, "service 25"),
        ("pillar 2", "cottages", 45, "service 25"),
    ],
    "cables": [
        ("name", *SEQUENCE_FIELDS, "rating_a"),
        ("main 95", 0.32, 0.075, 1.28, 0.3, 210),
        ("service 25", 1.2, 0.08, 4.8, 0.32, 100),
    ],
    "loads": [
        ("name", "bus", "phase", "p_kw", "q_kvar"),
        ("Workshop", "workshop", "a", 4, 1.3),
        ("Cottage 1", "cottages", "a", 2, 0.5),
        ("Cottage 2", "cottages", "b", 1.5, 0.4),
        ("Cottage 3", "cottages", "c", 2.5, 0.6),
    ],
    "units": [
        ("name", "bus", "phase", "rating_kva"),
        ("Workshop roof", "workshop", "a", 8),
        ("Cottage 1 roof", "cottages", "a", 5),
        ("Cottage 2 roof", "cottages", "b", 5),
        ("Cottage 3 roof", "cottages", "c", 3.68),
    ],
    "buses": [
        ("name", "x", "y"),
        ("kiosk", 0, 0),
        ("pillar 1", 150, 0),
        ("pillar 2", 350, 0),
        ("workshop", 150, 120),
        ("cottages", 350, -120),
    ],
}


def example() -> Feeder:
    tables = {
        table: [dict(zip(header, row, strict=True)) for row in rows]
        for table, (header, *rows) in _TABLES.items()
    }
    about = {"format": FORMAT_VERSION, "name": "my feeder", "description": "A made-up lane."}
    return Feeder.model_validate(
        about | tables | {"source": {"bus": "kiosk", "nominal_volts": 400}}
    )
