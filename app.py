"""Serves the dashboard: `python app.py`, `gunicorn app:server`, `celery -A app:celery worker`.

Every job's process imports this file again, so whatever is slow to import waits until it is needed.
"""

import argparse
import gc
import ipaddress
import logging
import signal
import sys
from collections.abc import Sequence
from typing import Any

from components.serving.open_files import connection_limits
from components.serving.options import OptionError, Options
from components.serving.processes import prepare_processes, warm_up

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Serve until interrupted, and return the exit status."""
    flags = vars(_parser().parse_args(argv))
    host, port, debug = (flags.pop(name) for name in ("host", "port", "debug"))
    # Leave by an exception, so that running jobs are stopped and their folder is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        if debug and not _is_loopback(host):
            raise OptionError(f"--debug shows the server's code, so it is refused on {host}")
        options = Options.read(**flags)
        prepare_processes()
        if not options.redis_url:
            warm_up()
        return _serve(options, host, port, debug)
    except OptionError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def __getattr__(name: str) -> Any:
    """`server` and `celery` are built on first use, so that importing this file does nothing."""
    if name not in ("server", "celery"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    prepare_processes()
    from components.serving import hosted

    return hosted.wsgi_server() if name == "server" else hosted.celery_worker()


def _serve(options: Options, host: str, port: int, debug: bool) -> int:
    gc.disable()  # imports make much to search, and little to collect
    import waitress

    from components.dashboard import dashboard
    from components.serving.backend import open_backend
    from components.serving.routes import MAX_REQUEST_BYTES

    gc.freeze()
    gc.enable()

    # A page load is a burst of requests. That some wait a moment is no cause for a warning.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    limits = connection_limits(options.jobs) | {"max_request_body_size": MAX_REQUEST_BYTES}
    with open_backend(options) as backend:
        app = dashboard(backend, options.prefix)
        if debug:
            app.enable_dev_tools(dev_tools_hot_reload=False, dev_tools_disable_version_check=True)
        try:
            server = waitress.create_server(app.server, host=host, port=port, **limits)
        except (OSError, ValueError) as error:
            print(f"error: cannot listen on {host}, port {port}: {error}", file=sys.stderr)
            return 2 if isinstance(error, ValueError) else 1
        name = f"[{host}]" if ":" in host else host
        address = f"http://{name}:{getattr(server, 'effective_port', port)}{options.prefix}"
        print(f"Fair Envelopes is at {address} (Ctrl+C stops it)", flush=True)
        server.run()
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fair-envelopes-app", description="Serve the dashboard.", allow_abbrev=False
    )
    add, usual = parser.add_argument, Options()
    add("--host", default="127.0.0.1", help="(default: %(default)s)")
    add("--port", default=8050, type=_port, help="(default: %(default)s)")
    add("--prefix", metavar="PATH", help="serve under this path, such as /envelopes/")
    add("--jobs", metavar="N", help=f"how many jobs run at once (default: {usual.jobs})")
    add("--time-limit", metavar="SECONDS", help=f"for each job (default: {usual.time_limit})")
    add("--folder", metavar="PATH", help="keep uploads and results here between runs")
    add("--debug", action="store_true", help="turn on Dash's debugger, on a loopback host only")
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 65535, got {text!r}")
    return int(text)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


if __name__ == "__main__":
    sys.exit(main())
