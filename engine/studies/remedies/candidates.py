"""The remedies that are worth trying, each with its words and its place."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from engine.feeder.changes import (
    TAP_STEP_PCT,
    Change,
    LargerTransformer,
    PhaseMove,
    Reinforcement,
    SourceShift,
    only_phase,
)
from engine.results.remedies import RemedyKind
from engine.studies.remedies.moves import every_move, likeliest_moves
from engine.studies.remedies.stretches import best_cable, likeliest_stretches
from engine.studies.remedies.trial import Trial

_TAPS, _STRETCHES, _NEXT_SIZE = (-1, -2, 1, 2), 3, 1.6
# Moves that are tried, times units: a small feeder tries them all.
_EFFORT, _LEAST_MOVES = 300, 8


class Candidate(NamedTuple):
    kind: RemedyKind
    text: str
    change: Change
    buses: tuple[str, ...]
    length_m: float | None = None


def candidates(base: Trial, kinds: Container[str], done: Sequence[Change]) -> list[Candidate]:
    """Nothing is worked on twice, so `done` is what a plan has changed already."""
    found = [*_moves(base, kinds, {own.customer for own in done if isinstance(own, PhaseMove)})]
    if "source" in kinds and not any(isinstance(own, SourceShift) for own in done):
        found += _taps(base)
    if "cable" in kinds:
        found += _lines(
            base, {k for own in done if isinstance(own, Reinforcement) for k in own.lines}
        )
        found += _transformers(base)
    return found


def _taps(base: Trial) -> Iterator[Candidate]:
    for taps in _TAPS:
        way, steps = "Raise" if taps > 0 else "Lower", ("one tap", "two taps")[abs(taps) - 1]
        text = f"{way} the source's voltage by {abs(taps) * TAP_STEP_PCT:g} % ({steps})"
        change = SourceShift(shift_pct=taps * TAP_STEP_PCT)
        yield Candidate("source", text, change, (base.feeder.source.bus,))


def _moves(base: Trial, kinds: Container[str], moved: Container[str]) -> Iterator[Candidate]:
    feeder = base.feeder
    moves = [
        move
        for move in every_move(feeder)
        if ("service" if move.service else "phase") in kinds and move.customer.name not in moved
    ]
    for move in likeliest_moves(base, moves, max(_LEAST_MOVES, _EFFORT // len(feeder.units))):
        customer, phase = move.customer, only_phase(feeder, move.customer)
        unnamed = customer.name == f"Bus {customer.bus} {phase}"
        who = f"the home at bus {customer.bus}" if unnamed else customer.name
        what = f"Reconnect the service line of {who}" if move.service else f"Move {who}"
        text = f"{what} from phase {phase} to {move.phase}"
        yield Candidate("service" if move.service else "phase", text, move.change, (customer.bus,))


def _lines(base: Trial, reinforced: set[int]) -> Iterator[Candidate]:
    feeder = base.feeder
    stretches = likeliest_stretches(feeder, base.binding_rows, _STRETCHES + bool(reinforced))
    for lines, buses, length_m in (own for own in stretches if reinforced.isdisjoint(own.lines)):
        line = feeder.lines[lines[0]]
        where = f"the {length_m:,.0f} m of “{line.cable}” from bus {buses[0]} to {buses[-1]}"
        yield Candidate(
            "cable",
            f"Lay a second cable along {where}",
            Reinforcement(lines=lines),
            buses,
            length_m,
        )
        if all(best_cable(feeder, feeder.lines[k]) for k in {lines[0], lines[-1]}):
            change = Reinforcement(lines=lines, cable=best_cable(feeder, line))
            yield Candidate(
                "cable", f"Replace {where} with “{change.cable}”", change, buses, length_m
            )


def _transformers(base: Trial) -> Iterator[Candidate]:
    binding = {row.place.branch for row in base.binding_rows}
    for element in (own for own in base.feeder.elements if own.name in binding):
        text = f"Replace {element.name} with one {100 * (_NEXT_SIZE - 1):.0f} % larger"
        change = LargerTransformer(element=element.name, factor=_NEXT_SIZE)
        yield Candidate("cable", text, change, (element.terminals[-1].bus,))
