"""Puts the report together as one HTML file, which needs no server and no internet."""

import json
from datetime import date
from html import escape
from importlib.resources import files
from string import Template

from engine.feeder.schema import Feeder
from engine.presentation.report.details import detail_sections
from engine.presentation.report.envelopes import envelope_figures, envelope_section
from engine.presentation.report.inputs import input_sections
from engine.presentation.report.markup import Plot, sections_html
from engine.presentation.report.summary import summary_sections
from engine.results.schema import StudyResult
from engine.studies.briefing import Briefing


def report_html(
    feeder: Feeder, result: StudyResult, briefing: Briefing, robust: StudyResult | None = None
) -> str:
    from plotly.offline import get_plotlyjs  # only a report waits for Plotly

    envelopes = envelope_figures(result, robust)
    summary = summary_sections(feeder, result, briefing)
    details = [
        *detail_sections(feeder, briefing),
        envelope_section(feeder, result, robust, envelopes),
        *input_sections(feeder, result, briefing.limits),
    ]
    blocks = (block for section in (*summary, *details) for block in section.blocks)
    data = {
        "figures": {own.name: own.figure for own in blocks if isinstance(own, Plot)},
        "units": [unit.name for unit in feeder.units],
        "envelopes": envelopes,
        "feeder": feeder.model_dump(mode="json", exclude_defaults=True),
    }
    today = date.today()
    return Template(_read("page.html")).substitute(
        name=escape(feeder.name),
        date=f"{today.day} {today:%B %Y}",
        summary=sections_html(summary),
        details=sections_html(details),
        style=_read("page.css"),
        plotly=get_plotlyjs(),
        # In a script, "</script>" in a name would end it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=_read("page.js"),
    )


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
