"""Shunts, the constant-impedance part of wards, and series impedances, as elements."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.feeder.schema import Element
from engine.importers.pandapower.cells import AtBus
from engine.importers.pandapower.layout import Layout
from engine.importers.pandapower.net import Net
from engine.importers.pandapower.rows import ImpedanceRow
from engine.importers.pandapower.sequences import element, in_phases, shunt, terminal


def shunts(net: Net, layout: Layout) -> Iterator[Element]:
    """y = (P − jQ) / V². As in `runpp_3ph` it is an earthed star, where the network is earthed."""
    for row, mva, rated_kv in _shunt_powers(net, layout):
        y = mva.conjugate() / (rated_kv or net.buses[row.bus].vn_kv) ** 2
        yield shunt(row.label, net.name(row.bus), y, y if row.bus in layout.earthed else 0)


def _shunt_powers(net: Net, layout: Layout) -> Iterator[tuple[AtBus, complex, float | None]]:
    for row in layout.energised(net.shunts):
        yield row, row.step * complex(row.p_mw, row.q_mvar), row.vn_kv
    for ward in layout.energised(net.wards):
        yield ward, complex(ward.pz_mw, ward.qz_mvar), None


def series_impedances(net: Net, layout: Layout) -> Iterator[Element]:
    """They are in per unit of each end's own voltage, so one may join two levels."""
    for row in layout.energised(net.impedances):
        with net.faults.at(row.place):
            kv = [net.buses[bus].vn_kv for bus in row.buses]
            positive = _pi_section(row, "")
            if None in (row.rft0_pu, row.xft0_pu, row.rtf0_pu, row.xtf0_pu):
                text = "Impedances that lack zero-sequence values, given the positive sequence's"
                net.notes.add("approximated", text, row.label)
                zero = positive
            else:
                zero = _pi_section(row, "0")
            base = row.sn_mva / np.outer(kv, kv)
            siemens = in_phases(zero * base, positive * base, positive * base)
            yield element(row.label, [terminal(net.name(bus)) for bus in row.buses], siemens)


def _pi_section(row: ImpedanceRow, sequence: str) -> Complexes:
    """[[1/z_ft + y_f, −1/z_ft], [−1/z_tf, 1/z_tf + y_t]], in per unit."""

    def value(real: str, imaginary: str) -> complex:
        return complex(*(getattr(row, f"{part}{sequence}_pu") for part in (real, imaginary)))

    def series(way: str) -> complex:
        if not (z := value(f"r{way}", f"x{way}")):
            raise InputError(f"r{way}{sequence}_pu and x{way}{sequence}_pu are both 0")
        return 1 / z

    forward, back = series("ft"), series("tf")
    return np.array([[forward + value("gf", "bf"), -forward], [-back, back + value("gt", "bt")]])
