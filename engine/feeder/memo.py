"""Works a fact about a feeder out once, however many stages ask for it."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import finalize

from engine.feeder.schema import Feeder

T = TypeVar("T")


def once_per_feeder(work: Callable[[Feeder], T]) -> Callable[[Feeder], T]:
    """The answer is kept as long as its feeder. It is shared, so callers must not change it.

    A feeder is frozen, so its identity will do as a key. Its hash would visit every line.
    """
    answers: dict[int, T] = {}

    @wraps(work)
    def remembered(feeder: Feeder) -> T:
        if id(feeder) not in answers:
            answers[id(feeder)] = work(feeder)
            finalize(feeder, answers.pop, id(feeder), None)
        return answers[id(feeder)]

    return remembered
