"""Works on a feeder, as plain records: a tap, a move, a thicker line. Each gives a new feeder."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable
from itertools import combinations
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import Field

from engine.errors import InputError
from engine.feeder.customers import Customer, customers
from engine.feeder.edits import bare_customers, free_name, resized, with_inverters
from engine.feeder.fields import Name, NonNegative, Number, Phase, Positive, Record
from engine.feeder.memo import once_per_feeder
from engine.feeder.schema import PHASE_CONDUCTORS, Cable, Device, Feeder, Line
from engine.feeder.topology import bus_wiring, links, routes

TAP_STEP_PCT = 2.5

_Record = TypeVar("_Record", bound=Record)
_PAIRS = {"ab": "ab", "bc": "bc", "ac": "ca"}


class _Change(Record):
    @abstractmethod
    def applied(self, feeder: Feeder) -> Feeder:
        """Raises `InputError` if it does not fit this feeder."""


class SourceShift(_Change):
    what: Literal["source"] = "source"
    shift_pct: Annotated[Number, Field(ge=-20, le=20)]

    def applied(self, feeder: Feeder) -> Feeder:
        source, factor = feeder.source, 1 + self.shift_pct / 100
        if not source.infeeds:
            return _with(feeder, source=_with(source, v_pu=round(factor * source.v_pu, 12)))
        infeeds = tuple(_with(own, volts=_times(factor, own.volts)) for own in source.infeeds)
        return _with(feeder, source=_with(source, infeeds=infeeds))


class PhaseMove(_Change):
    """A customer with its loads and units, and its service line if its bus lacks the phase."""

    what: Literal["phase"] = "phase"
    customer: Name
    phase: Phase

    def applied(self, feeder: Feeder) -> Feeder:
        customer = _named(feeder, self.customer)
        if self.phase not in other_phases(feeder, customer):
            raise InputError(f'"{customer.name}" cannot be moved to phase {self.phase}')
        wiring = bus_wiring(feeder)
        service = service_line(feeder, customer)
        wire = wiring[service[-1] if service else customer.bus].get(self.phase)
        old = wiring[customer.bus].get(only_phase(feeder, customer) or "")

        def moved(device: Device) -> dict[str, Any]:
            port = (wire, device.conductors[1]) if device.conductors and wire else None
            return {"phase": self.phase, "conductors": port}

        def rewired(line: Line) -> Line:
            if not {line.from_bus, line.to_bus} <= {*service}:
                return line
            ends = {"conductors": line.conductors, "to_conductors": line.to_conductors}
            return _with(
                line, **{k: tuple(wire if c == old else c for c in v) for k, v in ends.items() if v}
            )

        # Everyone at this bus is named, or two who end on one phase would become one customer.
        loads: list[Device] = list(feeder.loads)
        units: list[Device] = list(feeder.units)
        for own in (own for own in customers(feeder) if own.bus == customer.bus):
            for table, rows in ((loads, own.loads), (units, own.units)):
                for k in rows:
                    more = moved(table[k]) if own is customer else {}
                    table[k] = _with(table[k], customer_id=own.name, **more)
        lines = tuple(map(rewired, feeder.lines)) if service else feeder.lines
        return _with(feeder, loads=tuple(loads), units=tuple(units), lines=lines)


class PvSize(_Change):
    """All of a customer's inverters together. Zero takes them away."""

    what: Literal["size"] = "size"
    customer: Name
    rating_kva: NonNegative

    def applied(self, feeder: Feeder) -> Feeder:
        customer = _named(feeder, self.customer)
        if not customer.units:
            owners = [own for own in bare_customers(feeder) if own[0] == customer.name]
            return with_inverters(feeder, owners, self.rating_kva) if self.rating_kva else feeder
        factor = self.rating_kva / sum(feeder.units[k].rating_kva for k in customer.units)
        units = (
            resized(u, factor) if k in customer.units else u for k, u in enumerate(feeder.units)
        )
        return _with(feeder, units=tuple(unit for unit in units if unit.rating_kva))


class Reinforcement(_Change):
    """These rows of `lines`, from 0, get another cable, or else a second one beside theirs."""

    what: Literal["cable"] = "cable"
    lines: tuple[Annotated[int, Field(ge=0)], ...]
    cable: Name | None = None

    def applied(self, feeder: Feeder) -> Feeder:
        cables, lines = {cable.name: cable for cable in feeder.cables}, list(feeder.lines)
        like = next((line for line in lines if line.cable == self.cable), None)
        if max(self.lines, default=0) >= len(lines) or (self.cable and not like):
            raise InputError("this feeder has no such line or cable")
        for k in self.lines:
            line = lines[k]
            if like:
                ratings = {name: getattr(like, name) for name in _RATINGS}
                lines[k] = _with(
                    line, cable=like.cable, rating_assumed=like.rating_assumed, **ratings
                )
                continue
            pair = _doubled(cables[line.cable])
            if cables.get(pair.name, pair) != pair:
                pair = _with(pair, name=free_name(pair.name, cables))
            cables[pair.name] = pair
            lines[k] = _with(
                line, cable=pair.name, **{n: _times(2, getattr(line, n)) for n in _RATINGS}
            )
        return _with(feeder, cables=tuple(cables.values()), lines=tuple(lines))


class LargerTransformer(_Change):
    """With the same impedance in percent."""

    what: Literal["transformer"] = "transformer"
    element: Name
    factor: Positive

    def applied(self, feeder: Feeder) -> Feeder:
        elements = {element.name: element for element in feeder.elements}
        if not (own := elements.get(self.element)):
            raise InputError(f'there is no element "{self.element}"')
        ends = (_with(end, rating_a=_times(self.factor, end.rating_a)) for end in own.terminals)
        siemens = {
            name: _times(self.factor, getattr(own, name)) for name in ("g_siemens", "b_siemens")
        }
        elements[own.name] = _with(own, terminals=tuple(ends), **siemens)
        return _with(feeder, elements=tuple(elements.values()))


Change = Annotated[
    SourceShift | PhaseMove | PvSize | Reinforcement | LargerTransformer,
    Field(discriminator="what"),
]
_RATINGS = ("rating_a", "wire_ratings_a")


def changed(feeder: Feeder, changes: Iterable[Change]) -> Feeder:
    for change in changes:
        feeder = change.applied(feeder)
    return feeder


def only_phase(feeder: Feeder, customer: Customer) -> str | None:
    """The phase that all of a customer's loads and units are on, if there is one."""
    phases = {feeder.loads[k].phase for k in customer.loads}
    phases |= {feeder.units[k].phase for k in customer.units}
    return phases.pop() if len(phases) == 1 else None


def other_phases(feeder: Feeder, customer: Customer) -> list[Phase]:
    """Those of its bus, or of the bus that its own service line starts from."""
    if not (phase := only_phase(feeder, customer)):
        return []
    bus = (service_line(feeder, customer) or [customer.bus])[-1]
    letters = sorted(bus_wiring(feeder)[bus].keys() - {"n"})
    choices = letters if len(phase) == 1 else [_PAIRS[a + b] for a, b in combinations(letters, 2)]
    return [cast(Phase, other) for other in choices if other != phase]


def service_line(feeder: Feeder, customer: Customer) -> list[str]:
    """The buses from a single-phase customer up to the mains, if the way serves nobody else."""
    wiring, route, (degree, taken) = bus_wiring(feeder), routes(feeder), _uses(feeder)
    buses, phases = [customer.bus], wiring[customer.bus].keys() - {"n"}
    while len(own := wiring[bus := buses[-1]].keys() - {"n"}) == 1:
        is_first, parent = len(buses) == 1, route[bus].parent
        if own != phases or degree[bus] != 2 - is_first or taken[bus] != is_first or not parent:
            return []
        buses.append(parent)
    usual = all(wiring[bus].get(phase) == PHASE_CONDUCTORS[phase] for phase in phases)
    return buses if buses[1:] and usual else []


@once_per_feeder
def _uses(feeder: Feeder) -> tuple[Counter[str], Counter[str]]:
    """How many links each bus has, and how many things on it would have to be rewired."""
    degree = Counter(bus for link in links(feeder) for bus in link[:2])
    taken = Counter(customer.bus for customer in customers(feeder))
    taken.update(generator.bus for generator in feeder.generators)
    taken.update(bus.name for bus in feeder.buses if bus.wiring)
    for element in feeder.elements:
        taken.update(
            {bus for bus, conductor in element.nodes if conductor in PHASE_CONDUCTORS.values()}
        )
    return degree, taken


def _named(feeder: Feeder, name: str) -> Customer:
    if customer := next((own for own in customers(feeder) if own.name == name), None):
        return customer
    raise InputError(f'there is no customer "{name}"')


def _doubled(cable: Cable) -> Cable:
    values = cable.model_dump(exclude={"name"}, exclude_none=True)
    scaled = {name: _times(0.5 if "ohm" in name else 2, value) for name, value in values.items()}
    return Cable(name=f"2 x {cable.name}", **scaled)


def _times(factor: float, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_times(factor, own) for own in value)
    return value and factor * value


def _with(record: _Record, **fields: object) -> _Record:
    return record.model_copy(update=fields)
