"""Keeps the linear algebra on one thread while the engine works.

Its matrices are small. Threads gain little on them, and when several studies run at once their
threads spin against each other and slow all of them several times over.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller(has_ipopt: bool) -> ThreadpoolController:
    """It sees only the libraries that are loaded, and Ipopt's comes when it is first needed."""
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller("cyipopt" in sys.modules).limit(limits=1):
        yield
