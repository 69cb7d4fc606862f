"""Why a scenario has no envelopes, or only collapsed ones."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import floor, inf, pi

from engine.errors import listed
from engine.network.case import Case, NoBaseline, Points
from engine.network.limits import ACTIVE, BROKEN
from engine.results.phrases import describe_stop, describe_violations
from engine.results.schema import Envelope, Infeasibility
from engine.results.state import limit_readings
from engine.settings import Anchor, OtherPhases
from engine.sharing.allocation import Caveat

# Envelopes that cover less than this share of their inverters' circles have collapsed.
_COLLAPSED = 0.003
_NO_WEIGHT = 1e-6
_OWN_STOPS = ("own_inverter", "no_import", "available_power")


CAVEATS: dict[Caveat, str] = {
    "traced_by_ipopt": (
        "A generator can redispatch along the rays, so they were traced with the ipopt solver."
    ),
    "anchor_moved_inside": (
        "The cheapest dispatch sits on a limit, which leaves no room for independent moves. "
        "So the robust envelopes grow from the cheapest one that stays clear of the limits."
    ),
    "generators_held": "Generators stay at their baseline while units move independently.",
}


def no_baseline(case: Case, failure: NoBaseline, anchor: Anchor) -> Infeasibility:
    if anchor == "zero":
        opening = "With every unit at zero output, the feeder already breaks a limit."
        return _infeasibility(case, failure, None, opening, "")
    return _infeasibility(case, failure, None, "No dispatch meets every limit.")


def no_anchor(case: Case, failure: NoBaseline, phase: str, others: OtherPhases) -> Infeasibility:
    opening = (
        f"Phase {phase} has no envelopes: with the other phases {_assumed(others)}, "
        "no dispatch of its units meets every limit."
    )
    return _infeasibility(case, failure, phase, opening)


def moved_anchor_note(phase: str, others: OtherPhases) -> str:
    return (
        f"With the other phases {_assumed(others)} the baseline breaks a limit, "
        f"so phase {phase} was dispatched again and its rays start there."
    )


def collapse_notes(case: Case, anchor: Points, envelopes: Sequence[Envelope]) -> Iterator[str]:
    """A note if one phase's envelopes are hardly more than points."""
    circles = sum(
        pi * e.rating_kva * min(e.rating_kva, _or_infinite(e.available_kw)) for e in envelopes
    )
    if not circles and any(envelope.rating_kva for envelope in envelopes):
        return  # night
    if sum(envelope.area for envelope in envelopes) > _COLLAPSED * circles:
        return
    opening = f"The envelopes of phase {envelopes[0].phase} collapse"
    stops = Counter(s for e in envelopes for s in e.limited_by if s.kind not in _OWN_STOPS)
    binding = limit_readings(case.limits, anchor.current[0], above=ACTIVE)
    sat_on = set(map(describe_stop, binding))
    ranked = [stop for stop, _ in stops.most_common()]
    if not ranked:
        yield f"{opening}: its inverters have no rating."
    elif causes := [stop for stop in ranked if describe_stop(stop) in sat_on]:
        yield f"{opening}: the baseline already sits on {describe_stop(causes[0])}."
    else:
        yield f"{opening}: most rays are stopped early by {describe_stop(ranked[0])}."


def weight_notes(envelopes: Sequence[Envelope]) -> Iterator[str]:
    """A note if one unit moves no voltage, and so takes all of its phase's weight."""
    if min(envelope.weight or 0 for envelope in envelopes) < _NO_WEIGHT:
        favoured = max(envelopes, key=lambda envelope: envelope.weight or 0)
        yield (
            f"{favoured.name} is on the source's own bus and moves no voltage, so the weights "
            f"leave the other units of phase {favoured.phase} next to nothing."
        )


def assumed_rating_notes(
    case: Case, envelopes: Sequence[Envelope], infeasibilities: Sequence[Infeasibility]
) -> Iterator[str]:
    """A note if a rating that nobody gave stops a ray, or cannot be met."""
    binding = {stop.branch for envelope in envelopes for stop in envelope.limited_by}
    binding |= {broken.branch for found in infeasibilities for broken in found.violations}
    if names := [b.name for b in case.network.branches if b.rating_assumed and b.name in binding]:
        yield (
            f"A rating that is only a default, not the feeder's own figure, limits this result: "
            f"{listed(names)}. Give the true rating, or turn thermal limits off."
        )


def _infeasibility(
    case: Case,
    failure: NoBaseline,
    phase: str | None,
    opening: str,
    context: str = "These figures are for the dispatch that comes closest.",
) -> Infeasibility:
    violations = limit_readings(case.limits, failure.closest.current[0], above=BROKEN)
    if failure.served < 1:
        share = floor(1000 * failure.served) / 10
        whole = "the demand" if phase is None else "the demand and the other phases' output"
        context = (
            f"These figures are for {share:g} % of {whole}: beyond that the voltage collapses."
        )
    message = f"{opening} {describe_violations(violations)} {context}".strip()
    return Infeasibility(phase=phase, message=message, violations=violations)


def _or_infinite(value: float | None) -> float:
    return inf if value is None else value


def _assumed(others: OtherPhases) -> str:
    return "at their rating" if others == "nominal" else "curtailed"
