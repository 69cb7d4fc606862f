"""Which buses are joined, before there is a feeder to ask."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

_Bus = TypeVar("_Bus", int, str)


def reached(starts: Iterable[_Bus], links: Iterable[Sequence[_Bus]]) -> set[_Bus]:
    """The buses that can be reached from `starts`, where each link joins all of its buses."""
    neighbours = defaultdict(set)
    for link in links:
        for first, second in pairwise(link):
            neighbours[first].add(second)
            neighbours[second].add(first)
    found = set(starts)
    edge = set(found)
    while edge := {other for bus in edge for other in neighbours[bus]} - found:
        found |= edge
    return found
