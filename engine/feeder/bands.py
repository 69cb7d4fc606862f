"""The voltage bands of the usual standards."""

from typing import Literal, NamedTuple

from engine.errors import InputError
from engine.feeder.schema import DEFAULT_BAND_PU
from engine.feeder.topology import in_volts, is_120_volts

BandName = Literal["en50160", "uk", "as61000", "ansi"]


class Band(NamedTuple):
    label: str
    low: float
    high: float
    in_volts: bool = True

    def fits(self, base_volts: float) -> bool:
        """A band in volts is for networks of 220 to 250 V."""
        return not self.in_volts or 215 <= base_volts <= 255

    def per_unit(self, base_volts: float) -> tuple[float, float]:
        if not self.fits(base_volts):
            raise InputError(
                f"band: {self.label} is for 230 V networks, and this one has {base_volts:,.0f} V"
            )
        base = base_volts if self.in_volts else 1
        return self.low / base, self.high / base


BANDS: dict[BandName, Band] = {
    "en50160": Band("EN 50160 (207–253 V)", 207, 253),
    "uk": Band("UK (216.2–253 V)", 216.2, 253),
    "as61000": Band("AS 61000.3.100 (216.2–253 V)", 216.2, 253),
    "ansi": Band("ANSI C84.1 range A (±5 %)", 0.95, 1.05, in_volts=False),
}


def usual_band_pu(nominal_volts: float, between_phases: bool) -> tuple[float, float]:
    """What customers at this level are promised: 207–253 V, ANSI range A, or else ±10 %."""
    for phase in ("a", "ab")[: 1 + between_phases]:
        if BANDS["en50160"].fits(base_volts := in_volts(1, phase, nominal_volts)):
            return BANDS["en50160"].per_unit(base_volts)
    return BANDS["ansi"].per_unit(1) if is_120_volts(nominal_volts) else DEFAULT_BAND_PU
