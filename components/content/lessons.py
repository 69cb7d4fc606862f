"""The guided lessons. Each is a link that sets the page, and words that quote its live figures.

A link names a lesson by its place in the list, so a new one goes at the end.
"""

from collections.abc import Callable
from typing import NamedTuple

from components.content import findings
from components.state.scene import PageData, View


class Lesson(NamedTuple):
    title: str
    view: View
    query: str
    uses: str  # what `assets/lessons.css` leaves in sight, beside the view's pictures
    idea: str
    now: Callable[[PageData], str]
    try_this: str


# At the inverter, so that the limit which the homes share alike is the point on the envelope.
_EXPORT_LIMITS = (
    "feeder=nw1&mode=operator&vuf=on&methods=maxmin&share_at=inverter&colouring=export&unit=PV+12b"
)
LESSONS = (
    Lesson(
        "What an envelope is",
        "envelopes",
        "feeder=nw1&vuf=off&methods=maxmin&step_deg=15&unit=PV+11a",
        "ray",
        "A solar inverter chooses its active power P and its reactive power Q. Its envelope is the "
        "region of P and Q that the feeder can take. To find it, start at the baseline, the large "
        "dot: the cheapest way to run the feeder, with each inverter near full output. Move all "
        "units of one phase in one direction, along a ray, until a limit stops them. That is "
        "one corner.",
        findings.ray_end,
        "Turn the ray with the slider. The map shows the feeder at the ray's end.",
    ),
    Lesson(
        "What unbalance is",
        "unbalance",
        "feeder=nw1&vuf=off&methods=maxmin&step_deg=15",
        "sets",
        "A feeder has three phases: a, b and c. Each arrow is a phasor, one phase's voltage. "
        "Three equal ones, 120° apart, are balanced. A load on one phase makes them unequal. They "
        "are then the sum of three sets: the positive sequence, the negative sequence and the zero "
        "sequence. The VUF is the size of the negative set over that of the positive one.",
        findings.unbalance,
        "Slide the load to zero and back. Watch the order in which arrows pass the top.",
    ),
    Lesson(
        "What a limit on unbalance costs",
        "envelopes",
        "feeder=nw1&methods=maxmin&colouring=vuf&unit=PV+11a",
        "vuf_limit_pct",
        "The solid envelope keeps every voltage within the voltage band. The dashed one also keeps "
        "the VUF below a limit, called ε. The baseline already exports all it can, so what is lost "
        "is room to turn down, and room for reactive power.",
        findings.cut,
        "Move ε. Then click between the two outlines, and see on the map which limit breaks.",
    ),
    Lesson(
        "Two ways to be fair",
        "fairness",
        "feeder=suburb&vuf=off&step_deg=15&anchor=zero&unit=PV+12+Elm&ray=0",
        "ray",
        "Units share one feeder, so they must share its room. Each bar is how far one unit gets "
        "along a ray; at 0° that is its export. Method I gives each a step in proportion to its "
        "weight, and all stop together. Method II raises all alike. When a limit stops some, the "
        "rest go on in a new stage.",
        findings.stages,
        "Turn the ray, or point at a bar.",
    ),
    Lesson(
        "Why robust envelopes",
        "envelopes",
        "feeder=nw2&vuf=on&methods=maxmin&colouring=vuf&robust=1&unit=PV+39c",
        "gallery",
        "A ray moves the units of one phase together. Real homes do as they please, and can break "
        "a limit although each stays inside its own envelope. The map shows the worst case, and "
        "the cross is this unit's part in it. Robust envelopes, the green ones, hold for any mix.",
        findings.worst_case,
        "Click other units on the map. No cross is outside its orange envelope.",
    ),
    Lesson(
        "From envelope to export limit",
        "envelopes",
        _EXPORT_LIMITS,
        "vuf_limit_pct",
        "A home is not sent a shape. It is sent one number. The diamond, where the envelope's edge "
        "crosses the line Q = 0, is its limit on generation: the most it may produce with no "
        "reactive power. Take away its own use, and the rest is its export limit, at the meter. "
        "This is a robust envelope that reaches back to zero output, so any output up to the "
        "limit is safe, whatever the neighbours do within theirs.",
        findings.export_limit,
        "Click other units on the map, which is coloured by their limits. Then raise ε.",
    ),
    Lesson(
        "What would help",
        "remedies",
        _EXPORT_LIMITS,
        "",
        "Export limits can be raised. A remedy changes the feeder: a new tap shifts every "
        "voltage, moving a home to another phase evens out the load, and a second cable lets more "
        "through. Each is tried by computing all the limits again. The list gives the kW that it "
        "gains, and the map shows where it is.",
        findings.best_remedy,
        "Compare it with moving one home, which needs no digging. Close the lesson to apply one.",
    ),
)


def lesson_of(page: PageData) -> Lesson | None:
    number = page.scene.lesson or 0
    return LESSONS[number - 1] if 1 <= number <= len(LESSONS) else None


def lesson_link(number: int) -> str:
    own = LESSONS[number - 1]
    return f"?v=2&{own.query}&view={own.view}&lesson={number}"
