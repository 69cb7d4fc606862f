"""The voltage bands of the usual standards."""

from typing import Literal, NamedTuple

from engine.errors import InputError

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
