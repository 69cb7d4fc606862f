"""The jobs that run or wait on this machine, in a store that all the server's processes share."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import psutil

from components.jobs.rules import MAX_QUEUED, PATIENCE_S
from components.storage.store import DiskStore

_RENEW_AFTER_S = 10


@dataclass
class Ticket:
    job: str
    can_wait: bool
    is_ahead: bool = False
    asked_at: float = field(default_factory=time.time)
    runner: int | None = None  # the server process that runs it, once one does

    @property
    def valid(self) -> bool:
        """A page that was closed, or a server process that died, holds no place."""
        wanted = time.time() - self.asked_at < PATIENCE_S
        return wanted and (self.runner is None or psutil.pid_exists(self.runner))


class JobQueue:
    """First come, first served, but jobs that can wait go last and leave one slot to the rest.

    Work ahead of need takes no slot, so that no job waits for it. It never waits itself either.
    """

    def __init__(self, store: DiskStore, slots: int) -> None:
        self._store, self._slots = store, slots

    def __contains__(self, job: str) -> bool:
        return any(ticket.job == job for ticket in self._tickets())

    def join(self, ticket: Ticket) -> bool:
        """False if the queue is full, or too busy for work ahead."""
        with self._editing() as tickets:
            has_room = len(tickets) < MAX_QUEUED
            if ticket.is_ahead:
                others_run = all(own.runner and not own.is_ahead for own in tickets)
                has_room = others_run and len(tickets) < self._slots
            if has_room:
                tickets.append(ticket)
        return has_room

    def leave(self, job: str) -> None:
        with self._editing() as tickets:
            tickets[:] = [ticket for ticket in tickets if ticket.job != job]

    def renew(self, job: str) -> bool:
        """Note that the job is still wanted. False if it is not in the queue."""
        ticket = next((own for own in self._tickets() if own.job == job), None)
        if ticket and time.time() - ticket.asked_at > _RENEW_AFTER_S:
            with self._editing() as tickets:
                for own in tickets:
                    if own.job == job:
                        own.asked_at = time.time()
        return ticket is not None

    def ahead_of(self, job: str) -> int:
        """How many jobs run or go first. Zero for one that does not wait."""
        tickets = [own for own in self._tickets() if not own.is_ahead]
        ordered = sorted(tickets, key=lambda own: (not own.runner, own.can_wait))
        return next((k for k, own in enumerate(ordered) if own.job == job and not own.runner), 0)

    def is_awaited(self, job: str) -> bool:
        """Whether it runs, and is of the kind that a visitor sits and waits for."""
        return any(
            own.job == job and own.runner and not (own.can_wait or own.is_ahead)
            for own in self._tickets()
        )

    def claim(self) -> Ticket | None:
        """The job whose turn has come, which this process must now run."""
        if not self._next(self._tickets()):  # most calls end here, without taking the lock
            return None
        with self._editing() as tickets:
            if ticket := self._next(tickets):
                ticket.runner = os.getpid()
        return ticket

    def _next(self, tickets: list[Ticket]) -> Ticket | None:
        if ahead := next((own for own in tickets if own.is_ahead and not own.runner), None):
            return ahead
        running = [ticket for ticket in tickets if ticket.runner and not ticket.is_ahead]
        if len(running) >= self._slots:
            return None
        waiting = [ticket for ticket in tickets if not ticket.runner]
        if sum(ticket.can_wait for ticket in running) >= max(self._slots - 1, 1):
            waiting = [ticket for ticket in waiting if not ticket.can_wait]
        return min(waiting, key=lambda ticket: ticket.can_wait, default=None)

    def _tickets(self) -> list[Ticket]:
        return [ticket for ticket in self._store.get("queue") or () if ticket.valid]

    @contextmanager
    def _editing(self) -> Iterator[list[Ticket]]:
        with self._store.transaction():
            yield (tickets := self._tickets())
            self._store.put("queue", tickets)
