"""External grids and slack generators as the feeder's source."""

import math

from engine.errors import InputError, refuse
from engine.feeder.edits import free_name
from engine.feeder.schema import Infeed, Source
from engine.importers.admittances import in_phases, negligible_ohm, nested, terminal
from engine.importers.graph import reached
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.rows import GridRow

_ASSUMED_RX = 0.1
# The factor c by which `runpp_3ph` turns short-circuit power into impedance.
_VOLTAGE_FACTOR = 1.1


def grids(net: Net) -> list[GridRow]:
    """All that holds a voltage at a bus in service."""
    slacks = [GridRow(**dict(gen), va_degree=0) for gen in net.gens if gen.slack]
    found = [grid for grid in (*net.grids, *slacks) if grid.bus in net.buses]
    if not found:
        raise InputError("nothing supplies the network: no ext_grid or slack gen is in service")
    return found


def source(net: Net, layout: Layout, held: list[GridRow]) -> Source:
    """As in `runpp_3ph`, a grid holds the positive sequence at its bus, however weak it is."""
    for grid in layout.energised(net.grids):
        if grid.s_sc_max_mva:
            text = "Grids that hold the positive sequence, and show an impedance only to unbalance"
            net.notes.add("read", text, grid.label)
    unrated = (grid.label for grid in held if not grid.s_sc_max_mva)
    net.notes.add_each("approximated", "Grids with no s_sc_max_mva, taken as ideal", unrated)
    _check_set_points(net, layout, held)

    first = held[0]
    bus, volts = net.name(first.bus), net.volts(first.bus)
    if len(held) == 1 and not first.s_sc_max_mva:
        return Source(bus=bus, nominal_volts=volts, v_pu=first.vm_pu, angle_deg=first.va_degree)
    infeeds: dict[str, Infeed] = {}
    for grid in held:
        with net.faults.at(grid.place):
            name = free_name(grid.label, infeeds)
            infeeds[name] = _infeed(name, grid, net)
    refuse(net.faults.found)
    return Source(bus=bus, nominal_volts=volts, infeeds=tuple(infeeds.values()))


def _check_set_points(net: Net, layout: Layout, held: list[GridRow]) -> None:
    """Two different voltages with nothing between them would drive an unbounded current."""
    couplers = [layout.live(switch) for switch in layout.couplers if not switch.z_ohm]
    holder: dict[int, GridRow] = {}
    for grid in held:
        if (other := holder.get(grid.bus)) is None:
            holder |= dict.fromkeys(reached([grid.bus], couplers), grid)
        elif (grid.vm_pu, grid.va_degree) != (other.vm_pu, other.va_degree):
            net.faults.add(grid.place, f"holds the same bus as {other.place}, at another voltage")


def _infeed(name: str, grid: GridRow, net: Net) -> Infeed:
    volts = net.volts(grid.bus)
    z2, z0 = _unbalance_ohm(grid, net)
    floor = 1j * negligible_ohm(volts)
    ohm = in_phases(z0 + floor, floor, z2 + floor)
    return Infeed(
        name=name,
        terminals=(terminal(net.name(grid.bus)),),
        volts=(grid.vm_pu * volts / math.sqrt(3),) * 3,
        degrees=tuple(grid.va_degree - lag for lag in (0, 120, 240)),
        r_ohm=nested(ohm.real),
        x_ohm=nested(ohm.imag),
    )


def _unbalance_ohm(grid: GridRow, net: Net) -> tuple[complex, complex]:
    """(z2, z0), from |z2| = c·V² / S_sc and the ratios R/X, X0/X and R0/X0."""
    if not grid.s_sc_max_mva:
        return 0, 0
    if None in (grid.rx_max, grid.x0x_max, grid.r0x0_max):
        text = f"Grids that lack rx_max, x0x_max or r0x0_max, given {_ASSUMED_RX}, 1 and rx_max"
        net.notes.add("approximated", text, grid.label)
    rx = _ASSUMED_RX if grid.rx_max is None else grid.rx_max
    x = _VOLTAGE_FACTOR * net.buses[grid.bus].vn_kv ** 2 / grid.s_sc_max_mva / math.hypot(rx, 1)
    x0 = x if grid.x0x_max is None else x * grid.x0x_max
    return x * complex(rx, 1), x0 * complex(rx if grid.r0x0_max is None else grid.r0x0_max, 1)
