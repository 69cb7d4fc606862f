"""Lines and closed bus-bus switches with their cables, and shunts and series impedances."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.feeder.edits import free_name
from engine.feeder.schema import Cable, Element, Line
from engine.importers import admittances
from engine.importers.admittances import element, in_phases, nested, shunt, terminal
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.rows import AtBus, ImpedanceRow, LineRow, Row, SwitchRow
from engine.importers.report import Notes
from engine.network.primitives import phase_impedance

# pandapower's default for the R/X of a switch that has an impedance.
_SWITCH_RX = 2
_SWITCH_LENGTH_M = 1


class _PerKm(NamedTuple):
    """Series impedance in ohms and shunt admittance in siemens, of all parallel circuits."""

    z1: complex
    z0: complex
    y1: complex = 0
    y0: complex = 0


class Lines:
    """`shunts` holds what a cable cannot: conductance, and the charging of an open-ended line."""

    def __init__(self, net: Net, layout: Layout) -> None:
        self._net = net
        self._cable_names: dict[tuple[str, _PerKm], str] = {}
        self.cables: dict[str, Cable] = {}
        self.lines: list[Line] = []
        self.shunts: list[Element] = []
        for line in layout.energised(net.lines):
            with net.faults.at(line.place):
                self._add_line(line, layout.live(line))
        for switch in layout.energised(layout.couplers):
            with net.faults.at(switch.place):
                self._add_switch(switch)

    def _add_line(self, row: LineRow, live: list[int]) -> None:
        net, km = self._net, row.length_km
        per_km = _per_km(row, net.settings.f_hz, net.notes)
        if len(live) == 1:
            net.notes.add(
                "read", "Lines open at one end, which only draw their charging", row.label
            )
            y1 = _open_ended(per_km.z1 * km, per_km.y1 * km)
            y0 = _open_ended(per_km.z0 * km, per_km.y0 * km)
            self._add_shunt(f"charging of {row.label}", live[0], y1, y0)
            return
        rating_a = 10 * row.max_loading_percent * row.max_i_ka * row.df * row.parallel
        if not rating_a:
            net.notes.add("check", "Lines with no max_i_ka, and so no thermal limit", row.label)
        kind = row.std_type or f"cable of {row.label}"
        cable = kind if row.parallel == 1 else f"{row.parallel:g} × {kind}"
        self._join(row, cable, per_km, 1000 * km, rating_a)
        for bus in live:
            name = f"leakage of {row.label} at {net.name(bus)}"
            self._add_shunt(name, bus, per_km.y1.real * km / 2, per_km.y0.real * km / 2)

    def _add_switch(self, row: SwitchRow) -> None:
        """A short line keeps both buses under their own names, which fusing them would not."""
        self._net.notes.add("read", "Closed bus-bus switches, each as a line of 1 m", row.label)
        ohm = max(row.z_ohm, admittances.negligible_ohm(self._net.volts(row.bus)))
        z = ohm * complex(_SWITCH_RX, 1) / math.hypot(_SWITCH_RX, 1) * 1000 / _SWITCH_LENGTH_M
        self._join(row, "switch", _PerKm(z, z), _SWITCH_LENGTH_M, 1000 * row.in_ka)

    def _join(self, row: Row, kind: str, per_km: _PerKm, length_m: float, rating_a: float) -> None:
        near, far = (self._net.buses[bus] for bus in row.buses)
        if near is far:
            self._net.notes.add("dropped", "Lines and switches from a bus to itself", row.label)
            return
        if not math.isclose(near.vn_kv, far.vn_kv, rel_tol=1e-6):
            raise InputError(
                f"joins {near.place} at {near.vn_kv:g} kV to {far.place} at {far.vn_kv:g} kV"
            )
        line = Line(
            name=row.label,
            from_bus=near.label,
            to_bus=far.label,
            length_m=length_m,
            cable=self._cable(kind, per_km),
            rating_a=rating_a or None,
        )
        self.lines.append(line)

    def _cable(self, kind: str, per_km: _PerKm) -> str:
        """A line's values may have been edited away from its standard type's."""
        if (kind, per_km) not in self._cable_names:
            name = self._cable_names[kind, per_km] = free_name(kind, self.cables)
            self.cables[name] = _cable(name, per_km)
        return self._cable_names[kind, per_km]

    def _add_shunt(self, name: str, bus: int, y1: complex, y0: complex) -> None:
        if y1 or y0:
            self.shunts.append(shunt(name, self._net.name(bus), y1, y0))


def _per_km(row: LineRow, f_hz: float, notes: Notes) -> _PerKm:
    z1 = complex(row.r_ohm_per_km, row.x_ohm_per_km)
    r0, x0, c0 = row.r0_ohm_per_km, row.x0_ohm_per_km, row.c0_nf_per_km
    if not (r0 or x0):  # zeros are a placeholder: no line has z0 = 0
        r0 = x0 = None
    if r0 is None or x0 is None:
        text = (
            f"Lines that lack r0_ohm_per_km or x0_ohm_per_km, given {admittances.ASSUMED_Z0_PER_Z1}"
            " times the positive sequence's, as for a neutral like the phases"
        )
        notes.add("approximated", text, row.label)
    if c0 is None and row.c_nf_per_km:
        notes.add("approximated", "Lines that lack c0_nf_per_km, given c_nf_per_km", row.label)
    assumed, per_nf = admittances.ASSUMED_Z0_PER_Z1 * z1, 2 * math.pi * f_hz * 1e-9
    z0 = complex(assumed.real if r0 is None else r0, assumed.imag if x0 is None else x0)
    y1 = complex(1e-6 * row.g_us_per_km, per_nf * row.c_nf_per_km)
    y0 = complex(1e-6 * row.g0_us_per_km, y1.imag if c0 is None else per_nf * c0)
    return _PerKm(z1 / row.parallel, z0 / row.parallel, y1 * row.parallel, y0 * row.parallel)


def _open_ended(z: complex, y: complex) -> complex:
    """What a π section presents when its far end is open: y/2 + 1 / (z + 2/y)."""
    return y / 2 + y / (z * y + 2)


def _cable(name: str, per_km: _PerKm) -> Cable:
    """Sequence values where they say it all, since they are the user's own numbers."""
    z1, z0, y1, y0 = per_km
    if not (y1.imag or y0.imag):
        return Cable(
            name=name,
            r1_ohm_per_km=z1.real,
            x1_ohm_per_km=z1.imag,
            r0_ohm_per_km=z0.real,
            x0_ohm_per_km=z0.imag,
        )
    ohm = phase_impedance(z1, z0, size=3)
    return Cable(
        name=name,
        r_ohm_per_km=nested(ohm.real),
        x_ohm_per_km=nested(ohm.imag),
        b_us_per_km=nested(1e6 * phase_impedance(y1, y0, size=3).imag),
    )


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
