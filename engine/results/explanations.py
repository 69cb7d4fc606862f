"""The sentences in a result: why it has no envelopes, and what else a reader should know."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import floor, inf, pi

import numpy as np

from engine.errors import listed
from engine.feeder.bands import usual_band_pu
from engine.feeder.curves import unit_curves
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_level, customer_volts
from engine.network.case import Case, NoBaseline, Points
from engine.network.limits import ACTIVE, BROKEN
from engine.results.phrases import describe_stop, describe_violations
from engine.results.schema import Envelope, Infeasibility
from engine.results.state import limit_readings
from engine.settings import Anchor, OtherPhases, StudySettings
from engine.sharing.allocation import Caveat, PhasePolygons

# Envelopes that cover less than this share of their inverters' circles have collapsed.
_COLLAPSED = 0.003
_NO_WEIGHT = 1e-6
_UNRATED_NAMED = 3
# 1.1 pu of 400 V is 254 V, which is not worth a warning against 253 V.
_FAR_ABOVE = 1.01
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


def unrated_notes(case: Case, phases: Sequence[PhasePolygons]) -> Iterator[str]:
    """A note on the ratings that were left out, with those nearest to their default first."""
    network, anchor = case.network, phases[0].anchor
    assumed = np.flatnonzero([branch.rating_assumed for branch in network.branches])
    if not len(assumed):
        return
    units = np.repeat(anchor.units, 2, axis=0)
    for phase in phases:
        units[1, phase.units] = phase.ends.power[0]
    current = case.flow(units, anchor.generators[[0, 0]], anchor.current[[0, 0]]).current
    amps = np.abs(network.stack.siemens @ network.node_volts.at(current)[:, network.stack_nodes].T)
    amps, starts = np.fmax(*amps.T), network.stack.starts[:-1]
    loading = np.maximum.reduceat(amps / network.stack.rating_a, starts)
    highest = assumed[np.argsort(-loading[assumed].round(6), kind="stable")[:_UNRATED_NAMED]]
    most = np.maximum.reduceat(amps * np.isfinite(network.stack.rating_a), starts)
    names = [f"{network.branches[k].name} ({most[k]:,.0f} A)" for k in highest]
    yield (
        f"Ratings that are only a program's default ({len(assumed):,}) limit nobody. Most in need "
        f"of a real one, by their current with no export or full export: {listed(names)}."
    )


def band_notes(feeder: Feeder, settings: StudySettings) -> Iterator[str]:
    """Where the band comes from, if neither the feeder nor the settings state its top."""
    if feeder.limits.states_band or settings.band or settings.v_max_pu:
        return
    base, (low, high) = customer_volts(feeder), usual_band_pu(*customer_level(feeder))
    usual = f"{low * base:,.0f} to {high * base:,.0f} V"
    if settings.mode == "operator":
        if not settings.v_min_pu:
            yield f"The feeder states no voltage band, so the usual {usual} applies."
    elif feeder.limits.v_max_pu > _FAR_ABOVE * high:
        yield (
            f"The feeder states no voltage band. The default reaches "
            f"{feeder.limits.v_max_pu * base:,.0f} V, though such customers are usually promised "
            f"{usual}. Set the band, or use the operator's mode (export limits)."
        )


def margin_notes(feeder: Feeder, settings: StudySettings) -> Iterator[str]:
    """Which units follow a curve or are passive, or that the paper's mode makes nothing of that."""
    curves = Counter(
        curve.name for curve, _ in unit_curves(feeder, settings.inverter_curve).values()
    )
    passive, count = sum(unit.passive for unit in feeder.units), len(feeder.units)
    if settings.mode == "paper":
        if curves or passive:
            yield (
                "The paper's mode gives every unit an envelope, and follows no curve. "
                "The operator's mode (export limits) allows for the curves and passive units."
            )
        return
    if curves:
        yield (
            f"{curves.total():,} of {count:,} units follow a curve ({listed(list(curves))}). "
            "It sets their reactive power, and may hold their output below the export limit."
        )
    if passive:
        yield f"{passive:,} of {count:,} units are passive: no export limit applies to them."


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
