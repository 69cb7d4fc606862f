"""Keeps the linear algebra on one thread while the engine works.

Its matrices are small. Threads gain little on them, and when several studies run at once their
threads spin against each other and slow all of them several times over.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1):
        yield
