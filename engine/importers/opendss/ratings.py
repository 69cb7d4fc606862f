"""The current ratings of lines and transformers, and which of them the script never gave."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.feeder.schema import EARTH, Feeder
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.parts import TRANSFORMERS, Part
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes

_DEFAULT_AMPS = 400


def rate_branches(
    simulator: Simulator, objects: Objects, branches: Sequence[Part], notes: Notes
) -> None:
    @cache
    def wire_amps(name: str) -> float:
        """Zero for a wire with no rating."""
        kind = next((k for k in ("wiredata", "cndata", "tsdata") if (k, name) in objects), None)
        simulator.activate(kind or "wiredata", name)
        return max(0, simulator.number("normamps"))

    for part in branches:
        simulator.select(part.kind, part.name)
        if part.kind in TRANSFORMERS:
            _rate_transformer(part, simulator, objects)
        elif part.kind == "line":
            amps, code = objects.held(("line", part.name), "normamps"), simulator.text("linecode")
            wires = [] if code else [wire_amps(name) for name in _wire_names(simulator)]
            part.ratings_a = [amps if amps > 0 else None] * 2
            part.rating_assumed = amps == _DEFAULT_AMPS and not (
                any(wires)
                or objects.gives("line", part.name, "normamps")
                or objects.gives("linecode" if code else "linegeometry", part.code, "normamps")
            )
            if len(set(wires)) > 1:
                _rate_wires(part, max(0, amps), wires, notes)


def _wire_names(simulator: Simulator) -> list[str]:
    if geometry := simulator.text("geometry"):
        simulator.api.LineGeometries.Name(geometry)
        return [name.lower() for name in simulator.api.LineGeometries.Conductors() if name]
    return re.findall(r"[^\s,\[\]]+", simulator.text("wires"))


def _rate_wires(line: Part, amps: float, wires: Sequence[float], notes: Notes) -> None:
    """OpenDSS rates a line by its first wire, unless the script rates the line itself."""
    stated = amps if amps != wires[0] else 0
    own = [amps if wire in (0, wires[0]) else min(wire, stated or wire) for wire in wires]
    near, far = line.terminals
    line.wire_ratings_a = own[: len(near)]
    folded = own[len(near) :]
    folded += [
        a for a, *ends in zip(own, near, far, strict=False) if ends[0][1] == ends[1][1] == EARTH
    ]
    if any(0 < rating_a < amps for rating_a in folded):
        text = "Lines whose thinner neutral is folded into the phases, so its rating is not applied"
        notes.add("check", text, line.name)


def _rate_transformer(part: Part, simulator: Simulator, objects: Objects) -> None:
    """The nameplate's current at each winding, or NormHkVA's if the script gives that."""
    code = simulator.text("xfmrcode") if part.kind == "transformer" else ""
    key = part.kind, part.name

    def gives(*names: str) -> bool:
        return objects.gives(*key, *names) or objects.gives("xfmrcode", code, *names)

    kva, kv = np.array(simulator.numbers("kvas")), np.array(simulator.numbers("kvs"))
    normal_kva = objects.held(key, "normhkva")
    if gives("normhkva"):
        kva *= normal_kva / kva[0]
    phases = simulator.api.CktElement.NumPhases()
    amps = kva / kv if phases == 1 else kva / phases / (kv / np.sqrt(3))
    part.ratings_a = [value if value > 0 else None for value in amps.tolist()]
    if part.kind == "autotrans":  # the common winding carries only a part of its bus's current
        part.ratings_a[1] = None
    part.rating_assumed = not gives("kva", "kvas", "normhkva")


def note_ratings(feeder: Feeder, notes: Notes) -> None:
    lines = [(line.name or "", line.rating_a, line.rating_assumed) for line in feeder.lines]
    text = "Lines whose rating is only OpenDSS's default of 400 A"
    notes.add_each("check", text, (name for name, _, assumed in lines if assumed))
    text = "Lines with no rating, and so no thermal limit"
    notes.add_each("check", text, (name for name, rating_a, _ in lines if not rating_a))
    text = "Transformers whose rating is only OpenDSS's default of 1,000 kVA"
    assumed = (
        e.name for e in feeder.elements if e.rating_assumed and not e.name.startswith("line.")
    )
    notes.add_each("check", text, assumed)
