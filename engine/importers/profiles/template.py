"""A file of profiles to start from."""

from engine.feeder.moments import clock
from engine.feeder.schema import Feeder
from engine.feeder.synthetic import CLEAR_SKY, RESIDENTIAL
from engine.importers.profiles.times import DAY

_STEP_MIN = 30


def profile_template(feeder: Feeder) -> bytes:
    """The synthetic day, to be typed over. A feeder with no units gets no column for them."""
    shapes = {"demand": RESIDENTIAL} | ({"pv": CLEAR_SKY} if feeder.units else {})
    rows = [["time", *shapes]]
    for minute in range(0, DAY, _STEP_MIN):
        values = (shape.p[minute * len(shape.p) // DAY - 1] for shape in shapes.values())
        rows.append([clock(minute), *(f"{round(value, 3):g}" for value in values)])
    return "".join(",".join(row) + "\n" for row in rows).encode()
