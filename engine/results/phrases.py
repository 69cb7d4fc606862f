"""Limits in words, for the sentences that a result carries."""

from collections.abc import Sequence

from engine.results.schema import LimitReading, Stop

# kind: (the limit, the quantity that it bounds, its unit)
_LIMITS = {
    "v_min": ("the lower voltage limit", "the voltage", "pu"),
    "v_max": ("the upper voltage limit", "the voltage", "pu"),
    "vuf": ("the VUF limit", "the VUF", "%"),
    "thermal": ("the thermal limit", "the loading", "%"),
    "source_p_min": ("the source's lower P bound", "the source's active power", "kW"),
    "source_p_max": ("the source's upper P bound", "the source's active power", "kW"),
    "source_q_min": ("the source's lower Q bound", "the source's reactive power", "kvar"),
    "source_q_max": ("the source's upper Q bound", "the source's reactive power", "kvar"),
}


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves "VUF" and the names of buses as they are."""
    return text[:1].upper() + text[1:]


def limit_name(kind: str) -> str:
    return _LIMITS[kind][0]


def describe_stop(stop: Stop | LimitReading) -> str:
    """A phrase to follow "stopped by"."""
    if isinstance(stop, Stop) and stop.kind not in _LIMITS:
        return {
            "own_inverter": "its own inverter's rating",
            "other_inverter": f"the inverter of {stop.unit}",
            "no_import": "the rule that units do not import",
            "available_power": "the power available to it",
            "floor": "the floor",
            "power_factor": "the power factor that its limit holds for",
            "curve": "its curve, which sets its reactive power",
            "voltage_collapse": "voltage collapse: the power flow has no solution further on",
        }[stop.kind]
    return f"{_LIMITS[stop.kind][0]} {place(stop)}"


def split_stop(stop: Stop) -> tuple[str, str]:
    """The same as a title, and the place if it has one."""
    if stop.kind == "own_inverter":
        return "Inverter rating", ""
    phrase, where = describe_stop(stop), place(stop) if stop.kind in _LIMITS else ""
    what = phrase.removesuffix(where).removeprefix("the ").strip()
    return capitalised(what), where


def describe_violations(violations: Sequence[LimitReading], verb: str = "is") -> str:
    """A sentence on the worst violation of each kind. They must come worst first."""
    sentences = []
    for kind in dict.fromkeys(violation.kind for violation in violations):
        worst, *others = (violation for violation in violations if violation.kind == kind)
        _, quantity, unit = _LIMITS[kind]
        value, limit = worst.value, worst.limit
        if worst.base_volts:
            value, limit, unit = value * worst.base_volts, round(limit * worst.base_volts, 1), "V"
        gap = value - limit
        more = len({other.bus for other in others} - {worst.bus})
        sentences.append(
            f"{capitalised(quantity)} {place(worst)} "
            f"{verb} {_figure(value, 4)} {unit}, "
            f"{_figure(abs(gap), 2)} {'points' if unit == '%' else unit} "
            f"{'above' if gap > 0 else 'below'} its limit of {limit:g} {unit}"
            + (f" (also broken at {more} other bus{'es' * (more > 1)})." if more else ".")
        )
    return " ".join(sentences)


def _figure(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if abs(value) < 10**digits - 0.5 else f"{value:,.0f}"


def place(limit: Stop | LimitReading) -> str:
    where = (f"of {limit.branch} " if limit.branch else "") + f"at bus {limit.bus}"
    return where + {None: "", "n": ", in the neutral"}.get(limit.phase, f", phase {limit.phase}")
