"""OpenDSS scripts for tests, and OpenDSS itself running them with none of the importer's help."""

import numpy as np
import opendssdirect
import pytest

from engine import run_flow
from engine.feeder.topology import nominal_volts
from tests.support.opendss import CONDUCTORS, CONSTANT_POWER, voltage_excess

HEAD = """\
Clear
Set DefaultBaseFrequency=50
New Circuit.lane basekv=11 bus1=grid mvasc3=50 mvasc1=40
"""
CODES = """\
New Linecode.main nphases=3 r1=0.3 x1=0.08 r0=1.1 x0=0.3 c1=300 c0=200 units=km normamps=200
New Linecode.four nphases=4 units=km normamps=150 cmatrix=[0|0 0|0 0 0|0 0 0 0]
~ rmatrix=[.5|.05 .5|.05 .05 .5|.05 .05 .05 .5] xmatrix=[.76|.68 .76|.66 .68 .76|.64 .66 .68 .76]
New Linecode.two nphases=2 units=km rmatrix=[1.2|.05 1.2] xmatrix=[.8|.72 .8] cmatrix=[0|0 0]
"""
THREE_WIRE = """\
New Transformer.tx buses=[grid kiosk] conns=[delta wye] kvs=[11 .4] kvas=[100 100] xhl=4
New Line.street bus1=kiosk bus2=corner linecode=main length=200 units=m
New Line.spur bus1=corner bus2=end linecode=main length=0.1 units=km
New Load.house phases=1 bus1=end.1 kv=0.23 kw=6 kvar=1
New Load.shop phases=3 bus1=corner kv=0.4 kw=9 kvar=3
"""
FOUR_WIRE = """\
New Transformer.tx buses=[grid kiosk.1.2.3.4] conns=[delta wye] kvs=[11 .4] kvas=[100 100] xhl=4
New Reactor.rod phases=1 bus1=kiosk.4 r=2 x=0
New Line.street bus1=kiosk.1.2.3.4 bus2=corner.1.2.3.4 linecode=four length=200 units=m
New Load.house phases=1 bus1=corner.1.4 kv=0.23 kw=6 kvar=1
"""
BASES = "Set VoltageBases=[11 0.4]\nCalcVoltageBases\nSolve\n"
LANE = HEAD + CODES + THREE_WIRE + BASES
FOUR_WIRE_LANE = HEAD + CODES + FOUR_WIRE + BASES
RATED_LANE = (
    FOUR_WIRE_LANE
    + """\
Edit Line.street normamps=55 length=60
New Line.service bus1=corner.2.4 bus2=hut.2.4 linecode=two length=.02 normamps=25
New Load.hut phases=1 bus1=hut.2.4 kv=.23 kw=2
New Load.barn phases=1 bus1=corner.3.4 kv=.23 kw=1
"""
)


class Circuit:
    """The script's circuit with its controls frozen, its loads constant and its units off."""

    def __init__(self, script):
        self.dss = dss = opendssdirect.NewContext()
        dss.Basic.AllowChangeDir(False)
        dss(script)
        dss("Set mode=snapshot maxiterations=1000 \nSolve \nSet controlmode=off tolerance=1e-10")
        dss(f"BatchEdit Load..* {CONSTANT_POWER} vminpu=0.001 vlowpu=0")
        for kind in ("PVSystem", "Generator", "Storage"):
            dss(f"BatchEdit {kind}..* enabled=no")

    def demand_at(self, minute, mode="daily"):
        """Go to a time of day, and give the sum of the loads there in kVA."""
        self.dss(f"Set mode={mode} number=1 stepsize=0.0001s controlmode=off")
        self.dss.Solution.DblHour(minute / 60)
        self.dss.Solution.SolveSnap()
        powers = (np.array(self.dss.CktElement.Powers()).view(complex) for _ in self.dss.Loads)
        return sum(power.sum() for power in powers)

    def day(self, minutes, mode="daily"):
        """Run through these times with the units on, and give each customer's kVA at each."""
        dss, powers = self.dss, []
        for kind in ("PVSystem", "Generator"):
            dss(f"BatchEdit {kind}..* enabled=yes vminpu=0.1 vmaxpu=3")
        names = [n.lower() for n in dss.Circuit.AllElementNames()]
        signs = {"load": 1, "pvsystem": -1, "generator": -1}
        dss(f"Set mode={mode} controlmode=off")
        for minute in minutes:
            dss.Solution.DblHour(minute / 60)
            self.solve()
            powers.append({})
            for kind, name in (n.split(".") for n in names if n.split(".")[0] in signs):
                dss.Circuit.SetActiveElement(f"{kind}.{name}")
                powers[-1][name] = signs[kind] * complex(*dss.CktElement.TotalPowers())
        return powers

    def solve(self):
        self.dss.Solution.SolveSnap()
        assert self.dss.Solution.Converged()
        volts = np.array(self.dss.Circuit.AllBusVolts()).view(complex)
        return dict(zip(self.dss.Circuit.AllNodeNames(), volts, strict=True))


def assert_same_voltages(feeder, script, tolerance_pu=1e-7):
    """Returns the names of the nodes that OpenDSS has and the feeder does not."""
    expected, nominal = Circuit(script).solve(), nominal_volts(feeder)
    for node in run_flow(feeder).nodes:
        ours = node.volts * np.exp(1j * np.radians(node.degrees))
        allowed = tolerance_pu * nominal[node.bus] / np.sqrt(3)
        assert ours == pytest.approx(expected.pop(f"{node.bus}.{node.conductor}"), abs=allowed), (
            node
        )
    return set(expected)


def said(report, kind, words):
    """The names in the one finding of this kind that has these words."""
    (finding,) = (f for f in report.findings if f.kind == kind and words in f.text)
    return finding.names


class ScriptReferee(Circuit):
    """For `assert_opendss_confirms`: the script's own lines, transformers, loads and ratings."""

    def __init__(self, script, feeder, nominal_volts, transformer_kva):
        """`nominal_volts` is the customers'. `transformer_kva` is by name."""
        super().__init__(script)
        dss, self._base, self._transformers = self.dss, nominal_volts / np.sqrt(3), transformer_kva
        nodes = list(self.solve())
        for k, unit in enumerate(feeder.units):
            ends = f"{CONDUCTORS[unit.phase]}.{4 if f'{unit.bus}.4' in nodes else 0}"
            dss(f"New Load.unit{k} phases=1 bus1={unit.bus}.{ends} kv=0.23 kw=0 {CONSTANT_POWER}")
        self._buses = {n.split(".")[0] for n, v in self.solve().items() if 150 < abs(v) < 400}

    def excess(self, injections_kva, settings, with_vuf):
        for k, kva in enumerate(injections_kva):
            self.dss(f"Edit Load.unit{k} kw={-kva.real:.15g} kvar={-kva.imag:.15g}")
        excess = voltage_excess(
            self.solve(), dict.fromkeys(self._buses, self._base), settings, with_vuf
        )
        if settings.thermal == "on":
            excess |= {("thermal", *place): share - 1 for place, share in self._loadings()}
        return excess

    def _loadings(self):
        dss, element = self.dss, self.dss.CktElement
        for _ in dss.Lines:
            if (rating := element.NormalAmps()) > 0:
                amps = np.reshape(element.CurrentsMagAng()[::2], (2, -1)).max(axis=0)
                for conductor, current in zip(element.NodeOrder(), amps, strict=False):
                    yield (dss.Lines.Name(), " abcn"[conductor]), current / rating
        for name, kva in self._transformers.items():
            dss.Circuit.SetActiveElement(f"transformer.{name}")
            kv = np.array(dss.Properties.Value("kvs").strip("[], ").split(","), float)
            amps = np.reshape(element.CurrentsMagAng()[::2], (2, -1))
            shares = (amps * np.sqrt(3) * kv[:, None] / kva).max(axis=0)
            for phase, share in zip("abc", shares, strict=False):
                yield (f"transformer.{name}", phase), share


# A regular expression that backtracks for ever.
ENDLESS = LANE + f'New Load.{"a" * 60}-\nBatchEdit "Load.(a+)+$" kw=1'
