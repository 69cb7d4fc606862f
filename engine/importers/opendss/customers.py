"""A compiled circuit's loads and units, with their load shapes."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import ValidationError

from engine.errors import refuse
from engine.feeder.schema import Profile
from engine.feeder.topology import Node
from engine.importers.opendss import policy
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.parts import closed_conductors, enabled, terminals
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes

Port = tuple[Node, Node]

_ALWAYS = Profile(name="always available", step_min=1440, p=(1.0,))
# What stands in for a missing kVA.
_ACTIVE_RATING = {"pvsystem": "pmpp", "generator": "kw", "storage": "kwrated"}


@dataclass
class CircuitDevice:
    """A load, a PV system, a generator or a battery. It shares its power equally over its ports."""

    kind: str
    name: str
    ports: list[Port]
    rated_volts: float  # as the line voltage of a three-phase system
    kva: complex  # at each port: a load's demand, or a unit's rating
    peak_kw: float | None = None  # at each port
    profile: Profile | None = field(default=None, repr=False)

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def bus(self) -> str:
        return self.ports[0][0][0]


def read_customers(simulator: Simulator, objects: Objects, notes: Notes) -> list[CircuitDevice]:
    customers, shapes = [], _Shapes(simulator, objects, notes)
    for kind, name in enabled(simulator, "load", *policy.UNIT_CLASSES):
        ports = _ports(simulator)
        to_neutral = len(ports) == 1 and ports[0][1][1] not in (1, 2, 3)
        rated_volts = 1e3 * simulator.number("kv") * (np.sqrt(3) if to_neutral else 1)
        if kind == "load":
            kva, peak_kw = _demand(simulator, name, notes) / len(ports), None
        else:
            kva, peak_kw = (v / len(ports) for v in _rating(simulator, objects, kind, name, notes))
        profile = _ALWAYS if kind == "storage" else shapes.of(kind, name, len(ports))
        if not all(closed := closed_conductors(simulator)):
            notes.add("dropped", "The phases that are open, of", f"{kind}.{name}")
            live = {n for n, on in zip(terminals(simulator)[0], closed, strict=True) if on}
            if not (ports := [port for port in ports if set(port) <= live]):
                continue
        customers.append(CircuitDevice(kind, name, ports, rated_volts, kva, peak_kw, profile))
    refuse(f"{c.label}: its power is not a number" for c in customers if not np.isfinite(c.kva))
    return customers


def _ports(simulator: Simulator) -> list[Port]:
    """In wye, each phase to the last conductor. In delta, each to the next."""
    (nodes,), phases = terminals(simulator), simulator.api.CktElement.NumPhases()
    if simulator.text("conn") == "delta":
        return [(nodes[k], nodes[(k + 1) % len(nodes)]) for k in range(phases)]
    return [(node, nodes[-1]) for node in nodes[:phases]]


def _demand(simulator: Simulator, name: str, notes: Notes) -> complex:
    if simulator.text("model") != "1":
        notes.add("approximated", "Loads that vary with voltage become constant power", name)
    scale = simulator.api.Solution.LoadMult() if simulator.text("status") == "variable" else 1
    if scale != 1:
        notes.add("read", f"Demand includes the script's LoadMult of {scale:g}")
    return complex(scale * complex(simulator.number("kw"), simulator.number("kvar")))


def _rating(
    simulator: Simulator, objects: Objects, kind: str, name: str, notes: Notes
) -> tuple[float, float]:
    """A unit's rating, and the active power that its load shape multiplies."""
    kva, kw = simulator.number("kva"), abs(simulator.number(_ACTIVE_RATING[kind]))
    if not objects.gives(kind, name, "kva", "mva"):
        if objects.gives(kind, name, _ACTIVE_RATING[kind]):
            kva = kw
            notes.add("approximated", "Units with no kVA are rated at their kW", f"{kind}.{name}")
        else:
            notes.add("check", "Units whose rating is only OpenDSS's default", f"{kind}.{name}")
    elif not objects.gives(kind, name, _ACTIVE_RATING[kind]):
        kw = kva
    return kva, kw * (simulator.number("irradiance") if kind == "pvsystem" else 1)


class _Shapes:
    def __init__(self, simulator: Simulator, objects: Objects, notes: Notes) -> None:
        self._simulator, self._objects, self._notes = simulator, objects, notes
        self._read: dict[str, Profile | None] = {}

    def of(self, kind: str, name: str, ports: int) -> Profile | None:
        """The active element's daily shape, or failing that its yearly or its duty shape."""
        named = (self._simulator.text(use) for use in ("daily", "yearly", "duty"))
        if not (shape := next((s for s in named if ("loadshape", s) in self._objects), None)):
            return None
        if shape not in self._read:
            self._read[shape] = self._profile(shape)
        if (profile := self._read[shape]) is None or not profile.actual:
            return profile

        # A shape in kW is for the whole customer. With no kvar of its own, OpenDSS keeps the
        # load's power factor if that is what the script gave, and otherwise draws no kvar.
        changes: dict[str, object] = {}
        if kind == "load" and profile.q is None and not self._objects.gives(kind, name, "pf"):
            profile = profile.model_copy(
                update={"name": f"{shape}, no kvar", "q": (0.0,) * len(profile.p)}
            )
        if ports > 1:
            changes["name"] = f"{profile.name} / {ports}"
            changes |= {
                k: tuple(v / ports for v in values) for k in "pq" if (values := getattr(profile, k))
            }
        return profile.model_copy(update=changes)

    def _profile(self, name: str) -> Profile | None:
        shape = self._simulator.api.LoadShape
        shape.Name(name)
        count, step_min = shape.Npts(), shape.MinInterval()
        p, q = tuple(shape.PMult()), tuple(shape.QMult())
        try:
            return Profile(
                name=name,
                step_min=round(step_min, 9) or None,
                at_min=None if step_min else tuple(60 * hour for hour in shape.TimeArray()),
                p=p[:count],
                q=q if len(q) == count and (count > 1 or any(q)) else None,
                actual=shape.UseActual(),
            )
        except ValidationError:
            text = "Load shapes that are empty, out of order or not numbers"
            self._notes.add("dropped", text, name)
            return None
