"""OpenDSS's own InvControl as a referee, with the standards' set points typed out again."""

import numpy as np

from tests.support.opendss import CONDUCTORS, voltage_excess
from tests.support.scripts import Circuit

# Volt-var and Volt-Watt, each as volts and shares of the rating.
AUSTRALIA_A = ([207, 220, 240, 258], [0.44, 0, 0, -0.6]), ([253, 260], [1, 0.2])
AUSTRALIA_B = ([205, 220, 235, 255], [0.3, 0, 0, -0.4]), ([250, 260], [1, 0.2])
TIGHT = (
    "voltagechangetolerance=1e-8 varchangetolerance=1e-7 activepchangetolerance=1e-7 "
    "deltaq_factor=0.2 deltap_factor=0.2"
)


class CurveReferee(Circuit):
    """The script's own network and loads, and a PVSystem for each inverter."""

    def __init__(self, script, feeder, nominal_volts, curves, pv_scale=1, to_earth=False):
        """With `to_earth`, InvControl keeps its defaults for what it reads and what Q is of."""
        super().__init__(script)
        dss, self._base = self.dss, nominal_volts / np.sqrt(3)
        dss("BatchEdit InvControl..* enabled=no")
        self._buses = {n.split(".")[0] for n, v in self.solve().items() if 150 < abs(v) < 400}
        nodes, self._inverters = list(self.solve()), {}
        for k, unit in enumerate(feeder.units):
            self._inverters.setdefault((unit.bus, unit.inverter_id or unit.name), []).append(k)
        self._kva = [
            pv_scale * sum(feeder.units[k].rating_kva for k in ks)
            for ks in self._inverters.values()
        ]
        for name, (volts, shares) in zip(("var", "watt"), curves, strict=True):
            x, y = [0.1, *(v / 230 for v in volts), 2], [shares[0], *shares, shares[-1]]
            dss(f"New XYCurve.{name} npts={len(x)} xarray={x} yarray={y}")
        for n, ((bus, _), ks) in enumerate(self._inverters.items()):
            ends = [*(CONDUCTORS[feeder.units[k].phase] for k in ks), 4 * (f"{bus}.4" in nodes)]
            kva, kv = self._kva[n], 0.23 * np.sqrt(len(ks))
            dss(
                f"New PVSystem.roof{n} phases={len(ks)} bus1={bus}.{'.'.join(map(str, ends))} "
                f"kv={kv} kva={kva} pmpp={kva} kvarmax={kva} kvarmaxabs={kva} %cutin=0 %cutout=0 "
                "vminpu=0.5 vmaxpu=1.5"
            )
            # Left alone, OpenDSS reads a phase against earth. An inverter has only its neutral.
            pairs = " ".join(f"{bus}.{end}.4" for end in ends[:-1])
            across = f"monbus=[{pairs}] monbusesvbase={[230] * len(ks)}" * (
                ends[-1] and not to_earth
            )
            dss(
                f"New InvControl.roof{n} DERList=[PVSystem.roof{n}] combimode=VV_VW {across} "
                f"vvc_curve1=var voltwatt_curve=watt voltwattyaxis=KVARATINGPU {TIGHT} "
                f"refreactivepower={'VARAVAL' if to_earth else 'VARMAX'}"
            )

    def at(self, set_points_kw):
        """Node voltages, with this much sun on each unit. An imaginary one is switched off."""
        for n, ks in enumerate(self._inverters.values()):
            share = np.real(set_points_kw)[ks].sum() / self._kva[n]
            off = np.imag(set_points_kw)[ks].any()
            self.dss(f"Edit PVSystem.roof{n} irradiance={max(share, 1e-9):.15g} enabled={not off}")
        self.dss("Set controlmode=static maxcontroliter=5000")
        return self.solve()

    def excess(self, set_points_kw, settings, with_vuf):
        bases = dict.fromkeys(self._buses, self._base)
        return voltage_excess(self.at(set_points_kw), bases, settings, with_vuf)
