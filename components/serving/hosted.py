"""The app for a program that imports it: a WSGI server, or a Celery worker."""

import atexit
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

from components.dashboard import dashboard
from components.serving.backend import Backend, open_backend
from components.serving.folders import common_folder
from components.serving.open_files import make_room
from components.serving.options import OptionError, Options


def wsgi_server() -> Any:
    return _hosted()[0]


def celery_worker() -> Any:
    if not Options.read().redis_url:
        raise OptionError("a Celery worker needs REDIS_URL")
    return _hosted()[1].manager.handle


@cache
def _hosted() -> tuple[Any, Backend]:
    """A worker builds the whole app too, since that is how Dash registers its tasks."""
    options, stack = Options.read(), ExitStack()
    options = replace(options, folder=options.folder or common_folder())
    make_room(options.jobs)
    backend = stack.enter_context(open_backend(options))
    atexit.register(stack.close)
    return dashboard(backend, options.prefix).server, backend
