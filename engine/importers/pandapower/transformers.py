"""Transformers as elements."""

from collections.abc import Iterator

import numpy as np

from engine.errors import InputError, refuse
from engine.feeder.schema import Element
from engine.importers.pandapower.layout import Layout
from engine.importers.pandapower.nameplates import three_winding_star, two_winding_star
from engine.importers.pandapower.net import Net
from engine.importers.pandapower.sequences import element, terminal
from engine.importers.pandapower.star import Star, phase_siemens
from engine.importers.pandapower.transformer_rows import TransformerRow

# A winding rated further than this from its bus's voltage is on the wrong bus.
_RATED_VOLTAGE_TOLERANCE = 0.3


def transformers(net: Net, layout: Layout) -> Iterator[Element]:
    for two in layout.energised(net.trafos):
        with net.faults.at(two.place):
            yield _transformer(two, two_winding_star(two, net.notes), net, layout.live(two))
    for three in layout.energised(net.trafos3w):
        with net.faults.at(three.place):
            yield _transformer(three, three_winding_star(three, net.notes), net, layout.live(three))


def _transformer(row: TransformerRow, star: Star, net: Net, live: list[int]) -> Element:
    """A winding's rating is its nameplate current, S / (√3·V), whatever the tap."""
    nameplate_kv = np.array([getattr(row, f"vn_{side}_kv") for side in row.sides])
    refuse(_voltage_faults(row, nameplate_kv.tolist(), net))
    rating_a = 10 * row.max_loading_percent * star.rated_mva / (np.sqrt(3) * nameplate_kv)
    closed = np.array([bus in live for bus in row.buses])
    if not closed.all():
        net.notes.add("read", "Transformers with a side switched off", row.label)
    try:
        siemens = phase_siemens(star, closed)
    except np.linalg.LinAlgError:
        raise InputError("its impedances add up to zero") from None
    ends = zip(live, rating_a[closed].tolist(), strict=True)
    return element(_name(row), [terminal(net.name(bus), amps) for bus, amps in ends], siemens)


def _voltage_faults(row: TransformerRow, nameplate_kv: list[float], net: Net) -> Iterator[str]:
    for side, index, kv in zip(row.sides, row.buses, nameplate_kv, strict=True):
        if (bus := net.buses.get(index)) and abs(kv / bus.vn_kv - 1) > _RATED_VOLTAGE_TOLERANCE:
            yield f"vn_{side}_kv is {kv:g}, but {bus.place} has vn_kv {bus.vn_kv:g}"


def _name(row: TransformerRow) -> str:
    """It must read well in "the thermal limit of …"."""
    says_so = any(word in row.label.lower() for word in ("trafo", "transformer"))
    return row.label if says_so else f"transformer {row.label}"
