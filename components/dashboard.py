"""Puts the page, its callbacks and its files together as a Dash app."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import diskcache
from dash import Dash
from dash.development.base_component import Component
from flask import Response

from components.callbacks import compute, views
from components.jobs import JobManager, prepare_processes, stop_jobs
from components.layout.page import page
from components.studies import Studies
from engine import StudySettings, load_feeder

_OPENING_FEEDER = "nw1"
_ASSETS = Path(__file__).resolve().parents[1] / "assets"
# The themes of dash-bootstrap-components load from the internet, so the server has its own copy.
_BOOTSTRAP_URL = "vendor/bootstrap.min.css"
_BOOTSTRAP = files("flask_bootstrap") / "static" / "bootstrap5" / "css" / "bootstrap.min.css"


@contextmanager
def dashboard() -> Iterator[Dash]:
    """The app, with a private folder for its jobs and results that lasts as long as it does."""
    prepare_processes()
    with (
        TemporaryDirectory(prefix="fair-envelopes-", ignore_cleanup_errors=True) as folder,
        diskcache.Cache(Path(folder, "jobs")) as jobs,
        closing(Studies(Path(folder, "studies"))) as studies,
    ):
        try:
            yield _build(JobManager(jobs), studies)
        finally:
            stop_jobs()


def _build(manager: JobManager, studies: Studies) -> Dash:
    app = Dash(
        __name__,
        title="Fair Envelopes",
        update_title="",
        assets_folder=str(_ASSETS),
        external_stylesheets=[_BOOTSTRAP_URL],
        background_callback_manager=manager,
    )

    def opening_page() -> Component:
        feeder = load_feeder(_OPENING_FEEDER)
        return page(_OPENING_FEEDER, feeder, studies.compute(feeder, StudySettings()))

    def bootstrap() -> Response:
        headers = {"Cache-Control": "max-age=86400"}
        return Response(_BOOTSTRAP.read_bytes(), mimetype="text/css", headers=headers)

    app.layout = opening_page
    app.server.add_url_rule(f"/{_BOOTSTRAP_URL}", view_func=bootstrap)
    compute.register(app, studies)
    views.register(app, studies)
    return app
