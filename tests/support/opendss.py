"""OpenDSS as a referee. It is given the feeder's data, never the engine's matrices."""

from functools import cache

import numpy as np
import opendssdirect

CONDUCTORS = {"a": 1, "b": 2, "c": 3}
CONSTANT_POWER = "model=1 vminpu=0.1 vlowpu=0.05 vmaxpu=3"


class Referee:
    def __init__(self, feeder, load_scale=1.0, extra_commands=(), nominal_volts=None):
        """`extra_commands` stand in for the feeder's elements, as OpenDSS's own devices.

        `nominal_volts` is that of the buses past the source's, if it is not the source's own.
        """
        self.feeder = feeder
        self._nominal_volts = nominal_volts or feeder.source.nominal_volts
        self.dss = opendssdirect.NewContext()
        for command in (*self._source(), *self._lines(), *extra_commands):
            self.dss(command)
        self.dss("MakeBusList")
        self._nodes = set(self.dss.Circuit.AllNodeNames())
        for k, load in enumerate(feeder.loads):
            self._add(f"load{k}", load, load_scale * complex(load.p_kw, load.q_kvar))
        for k, device in enumerate((*feeder.units, *feeder.generators)):
            self._add(f"injection{k}", device, 0j)
        self.dss("Set tolerance=1e-10 maxiterations=500")

    def _source(self):
        source = self.feeder.source
        z1, z0 = source.sequence_ohm or (1e-9j, 1e-9j)
        yield (
            f"New Circuit.test bus1={source.bus} basekv={source.nominal_volts / 1e3} "
            f"pu={source.v_pu} angle={source.angle_deg} "
            f"Z1=[{z1.real}, {z1.imag}] Z0=[{z0.real}, {z0.imag}]"
        )

    def _lines(self):
        cables = {cable.name: cable for cable in self.feeder.cables}
        for k, line in enumerate(self.feeder.lines):
            c, size = cables[line.cable], len(line.conductors)
            if c.r_ohm_per_km is None:
                impedance = (
                    f"r1={c.r1_ohm_per_km} x1={c.x1_ohm_per_km} "
                    f"r0={c.r0_ohm_per_km} x0={c.x0_ohm_per_km} c1=0 c0=0"
                )
            else:
                nanofarads = np.array(c.b_us_per_km or np.zeros((size, size))) * 1e3 / (120 * np.pi)
                impedance = (
                    f"rmatrix={_triangle(c.r_ohm_per_km)} xmatrix={_triangle(c.x_ohm_per_km)} "
                    f"cmatrix={_triangle(nanofarads)}"
                )
            near = ".".join(map(str, (line.from_bus, *line.conductors)))
            far = ".".join(map(str, (line.to_bus, *(line.to_conductors or line.conductors))))
            yield (
                f"New Line.l{k} phases={size} bus1={near} bus2={far} {impedance} "
                f"length={line.length_m / 1e3}"
            )

    def _add(self, name, device, kva):
        ends = [CONDUCTORS[phase] for phase in device.phase]
        ends.append(4 if f"{device.bus}.4" in self._nodes else 0)
        kv = 0.4 if len(device.phase) == 2 else 0.23
        self.dss(
            f"New Load.{name} phases=1 bus1={device.bus}.{ends[0]}.{ends[1]} kv={kv} "
            f"kw={kva.real} kvar={kva.imag} {CONSTANT_POWER}"
        )

    def solve(self, injections_kva=()):
        """Node voltages by "bus.conductor", with the units, then the generators, injecting."""
        for k, kva in enumerate(injections_kva):
            self.dss(f"Edit Load.injection{k} kw={-kva.real:.15g} kvar={-kva.imag:.15g}")
        self.dss.Solution.Solve()
        assert self.dss.Solution.Converged()
        volts = np.array(self.dss.Circuit.AllBusVolts()).view(complex)
        return dict(zip(self.dss.Circuit.AllNodeNames(), volts, strict=True))

    def excess(self, injections_kva, settings, with_vuf):
        volts, source = self.solve(injections_kva), self.feeder.source
        nominal = dict.fromkeys(self.dss.Circuit.AllBusNames(), self._nominal_volts)
        nominal[source.bus] = source.nominal_volts
        bases = {bus: line_volts / np.sqrt(3) for bus, line_volts in nominal.items()}
        return voltage_excess(volts, bases, settings, with_vuf)


def voltage_excess(volts, bases, settings, with_vuf):
    """How far each limit is exceeded, by (kind, bus, phase), in pu or as a fraction."""
    turn = np.exp(2j * np.pi / 3)
    excess = {}
    for bus, base in bases.items():
        v = {
            phase: (volts[f"{bus}.{conductor}"] - volts.get(f"{bus}.4", 0)) / base
            for phase, conductor in CONDUCTORS.items()
            if f"{bus}.{conductor}" in volts
        }
        for phase, phasor in v.items():
            excess["v_min", bus, phase] = settings.v_min_pu - abs(phasor)
            excess["v_max", bus, phase] = abs(phasor) - settings.v_max_pu
        watched = settings.vuf_buses == "all" or bus in settings.vuf_buses
        if with_vuf and watched and len(v) == 3:
            negative = v["a"] + turn**2 * v["b"] + turn * v["c"]
            positive = v["a"] + turn * v["b"] + turn**2 * v["c"]
            excess["vuf", bus, None] = abs(negative / positive) - settings.vuf_limit_pct / 100
    return excess


def _triangle(matrix):
    rows = (" ".join(map(str, row[: k + 1])) for k, row in enumerate(matrix))
    return f"[{' | '.join(rows)}]"


def assert_opendss_confirms(feeder, result, referee=None, every=1):
    """Every traced point is within limits, and a step further is outside what is said to stop it.

    `every` says of how many units one has its stop checked. Returns how many vertices a network
    limit stops, so that a caller can see that some are.
    """
    referee = referee or Referee(feeder, result.settings.load_scale)
    return sum(
        _confirm_ray(referee, result, scenario, phase, ray, every)
        for scenario in result.scenarios
        for phase in {unit.phase for unit in scenario.units if unit.vertices}
        for ray in range(len(result.angles_deg))
    )


def _confirm_ray(referee, result, scenario, phase, ray, every, step_kva=0.01):
    settings, units, with_vuf = result.settings, scenario.units, bool(scenario.vuf_limit_pct)
    heading = np.exp(1j * np.radians(result.angles_deg[ray]))
    traced = [k for k, unit in enumerate(units) if unit.phase == phase]
    generated = [complex(g.p_kw, g.q_kvar) for g in scenario.baseline.generators]
    anchors = np.array([_held_at(unit, phase, settings.other_phases) for unit in units])
    steps = np.zeros(len(units))
    steps[traced] = [abs(complex(*units[k].vertices[ray]) - anchors[k]) for k in traced]

    @cache  # units that stop together ask for the same points
    def excess_at(*lengths):
        return referee.excess(
            [*anchors + np.array(lengths) * heading, *generated], settings, with_vuf
        )

    def excess(lengths):
        return excess_at(*lengths.round(11))

    end = anchors + steps * heading
    assert np.allclose(end[traced], [complex(*units[k].vertices[ray]) for k in traced], atol=1e-9)
    assert max(excess(steps).values()) < 1e-6
    assert all(abs(end[k]) < units[k].rating_kva + 1e-6 for k in traced)

    on_network = 0
    for k in traced[::every]:
        stop = units[k].limited_by[ray]
        further = np.zeros(len(units))
        if scenario.method == "proportional":
            there, further[traced] = steps, [step_kva * units[j].weight for j in traced]
        else:  # the stage at which this unit was frozen, and its own next step
            there, further[k] = np.minimum(steps, steps[k]), step_kva
        if stop.kind in ("no_import", "available_power"):
            bound = 0 if stop.kind == "no_import" else units[k].available_kw
            assert abs(end[k].real - bound) < 1e-6
        elif stop.unit is not None:
            (culprit,) = (j for j in traced if units[j].name == stop.unit)
            assert (culprit == k) == (stop.kind == "own_inverter")
            beyond = anchors[culprit] + (there + further)[culprit] * heading
            assert abs(beyond) > units[culprit].rating_kva
        else:
            limit = stop.kind, stop.branch or stop.bus, stop.phase
            at_limit = excess(there)[limit]
            assert abs(at_limit) < 1e-6
            # A hundred times the step, where the limit's slope is too small for OpenDSS to see.
            assert any(excess(there + n * further)[limit] > max(at_limit, 0) for n in (1, 100))
            on_network += 1
    return on_network


def _held_at(unit, traced_phase, other_phases):
    if unit.phase == traced_phase or other_phases == "baseline":
        return complex(*unit.anchor)
    return complex(unit.rating_kva if other_phases == "nominal" else 0)


def village_referee(feeder):
    """The format fixture, with OpenDSS's own transformer and earthing for its two elements."""
    devices = [
        "New Transformer.t phases=3 buses=[grid kiosk.1.2.3.4] conns=[delta wye] kvs=[11 0.4] "
        "kvas=[100 100] %loadloss=1 xhl=4 ppm_antifloat=0",
        "New Reactor.rod phases=1 bus1=kiosk.4 bus2=kiosk.0 r=2 x=0",
    ]
    return Referee(feeder, extra_commands=devices, nominal_volts=400)


def synthetic_referee(feeder, load_scale):
    """For `rural` and `suburb`, with OpenDSS's own transformer and earthing reactors."""
    kva, volts = {"rural": (63, 410), "suburb": (200, 405)}[feeder.name]
    devices = [
        f"New Transformer.t buses=[grid kiosk.1.2.3.4] conns=[delta wye] kvs=[11 {volts / 1e3}] "
        f"kvas=[{kva} {kva}] %loadloss=1.2 xhl=4 ppm_antifloat=0",
        *(
            f"New Reactor.r{k} phases=1 bus1={e.terminals[0].bus}.4 r={1 / e.g_siemens[0][0]} x=0"
            for k, e in enumerate(feeder.elements)
            if e.name.startswith("reactor")
        ),
    ]
    return Referee(feeder, load_scale, devices, nominal_volts=400)
