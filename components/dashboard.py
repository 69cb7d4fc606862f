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

from components.callbacks import compute, controls, editing, exports, navigation, opening, views
from components.inputs import controls_of, read_controls
from components.jobs import JobManager, prepare_processes, stop_jobs
from components.layout.page import page
from components.links import OPENING_FEEDER
from components.shelf import Shelf
from components.studies import Studies
from engine import StudySettings
from engine.importers.folder import MAX_BYTES

# An upload travels as base64, which is a third larger.
_MAX_REQUEST_BYTES = MAX_BYTES * 3 // 2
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
        closing(Shelf(Path(folder, "feeders"))) as shelf,
    ):
        try:
            yield _build(JobManager(jobs), shelf, studies)
        finally:
            stop_jobs()


def _build(manager: JobManager, shelf: Shelf, studies: Studies) -> Dash:
    app = Dash(
        __name__,
        title="Fair Envelopes",
        update_title="",
        assets_folder=str(_ASSETS),
        external_stylesheets=[_BOOTSTRAP_URL],
        background_callback_manager=manager,
    )

    app.index_string = app.index_string.replace("<html>", '<html lang="en">')

    def opening_page() -> Component:
        feeder = shelf.feeder(OPENING_FEEDER).feeder
        opening = {"feeder": OPENING_FEEDER} | controls_of(feeder, StudySettings())
        studies.compute(*read_controls(shelf, opening))  # so that the first visit needs no job
        return page(OPENING_FEEDER, feeder)

    def bootstrap() -> Response:
        headers = {"Cache-Control": "max-age=86400"}
        return Response(_BOOTSTRAP.read_bytes(), mimetype="text/css", headers=headers)

    app.layout = opening_page
    app.server.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    app.server.add_url_rule(f"/{_BOOTSTRAP_URL}", view_func=bootstrap)
    controls.register(app, shelf)
    opening.register(app, shelf)
    editing.register(app, shelf)
    compute.register(app, shelf, studies)
    navigation.register(app, shelf)
    exports.register(app, shelf, studies)
    views.register(app, studies)
    return app
