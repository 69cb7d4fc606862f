"""The plain figures that an operator can issue, read off a polygon in kW and kvar."""

from math import ceil, floor

from engine.arrays import Complexes
from engine.sharing.geometry import contains, spans_at_zero_q


def plain_limits(vertices: Complexes) -> dict[str, object]:
    """An envelope's fields for how far P may go either way from zero, at Q = 0."""
    spans = spans_at_zero_q(vertices)
    if contains(vertices, 0j):
        low, high = min(spans or [(0, 0)], key=lambda span: max(span[0], -span[1]))
        return {
            "contains_zero": True,
            "export_limit_kw": max(0, watts(high)) / 1e3,
            "import_limit_kw": max(0, watts(-low)) / 1e3,
            "no_limit_reason": None,
        }
    if not spans:
        return {"no_limit_reason": "No point of its envelope has Q = 0."}
    low, high = max(spans, key=lambda span: span[1] - span[0])
    inner = ceil(100 * low) / 100, floor(100 * high) / 100
    stay = (
        f"between {inner[0]:z.2f} and {inner[1]:z.2f}" if inner[0] < inner[1] else f"at {low:z.2f}"
    )
    return {"no_limit_reason": f"Zero output is outside it. At Q = 0, P must stay {stay} kW."}


def watts(limit_kw: float) -> int:
    """Rounded down, which is the safe side, but for the last digits of arithmetic."""
    return floor(1e3 * limit_kw + 1e-6)
