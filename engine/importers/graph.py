"""Which buses or nodes are joined, before there is a feeder to ask."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

_Key = TypeVar("_Key", bound=Hashable)


def groups(pairs: Iterable[tuple[_Key, _Key]], starts: Iterable[_Key]) -> dict[_Key, _Key]:
    """All that the pairs join to the starts, nearest first, each with the start that reached it."""
    neighbours = defaultdict(list)
    for first, second in pairs:
        neighbours[first].append(second)
        neighbours[second].append(first)
    found: dict[_Key, _Key] = {}
    for start in starts:
        if start not in found:
            found[start], queue = start, [start]
            for key in queue:
                fresh = dict.fromkeys(n for n in neighbours[key] if n not in found)
                found |= dict.fromkeys(fresh, start)
                queue += fresh
    return found


def reached(starts: Iterable[_Key], links: Iterable[Sequence[_Key]]) -> set[_Key]:
    """All that can be reached from `starts`, where each link joins all of its ends."""
    return set(groups((pair for link in links for pair in pairwise(link)), starts))
