"""One HTML file that holds a study: its figures, its inputs and what computed it."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from engine.feeder.schema import Feeder
from engine.presentation import tables
from engine.presentation.blocks import Table
from engine.presentation.export_limits import export_warnings
from engine.presentation.figures import fairness, profiles
from engine.presentation.figures.colouring import coloured_scenario, usual_colouring
from engine.presentation.figures.envelope import envelope_figure
from engine.presentation.figures.feeder import feeder_figure
from engine.presentation.headlines import headline_figures, headline_sentence
from engine.presentation.versions import versions
from engine.presentation.wording import NO_VALUE, SCOPE, describe_audit, remarks, scenario_name
from engine.results.schema import StudyResult


def report_html(feeder: Feeder, result: StudyResult, robust: StudyResult | None = None) -> str:
    from plotly.offline import get_plotlyjs  # only a report waits for Plotly

    scenario = coloured_scenario(result) or result.scenarios[-1]
    state, issued = scenario.baseline, robust.scenarios[-1] if robust else scenario
    data: dict[str, Any] = {
        "units": [unit.name for unit in feeder.units],
        "envelopes": [envelope_figure(result, k, robust=robust) for k in range(len(feeder.units))],
        "figures": {
            "feeder": feeder_figure(feeder, result, 0, usual_colouring(result.settings.mode)),
            "voltage": profiles.voltage_figure(feeder, result, state, 0),
            "vuf": profiles.vuf_figure(feeder, result, state, 0),
            "area": fairness.area_figure(
                fairness.strictest(result) + fairness.strictest(robust), 0
            ),
        },
        "feeder": feeder.model_dump(mode="json", exclude_defaults=True),
    }
    for figure in data["figures"].values():  # nothing is selected in these
        figure["data"] = [
            t
            for t in figure["data"]
            if t.get("marker", {}).get("symbol") != "circle-open" or t.get("name") == "Limit broken"
        ]

    every = [*result.scenarios, *(robust.scenarios if robust else ())]
    audits = [f"{scenario_name(s)}: {describe_audit(s.audit)}" for s in every if s.audit]
    problems, notes = remarks(result.scenarios)
    if result.settings.mode == "operator":
        problems += export_warnings(result)
    words = [*problems, *notes, *result.notes, *[SCOPE] * (not result.settings.robust), *audits]
    settings = [
        [name, json.dumps(value, ensure_ascii=False)]
        for name, value in result.settings.model_dump(mode="json").items()
    ]
    units = tables.unit_table(result, issued)
    template = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    return template.substitute(
        name=escape(feeder.name),
        sentence=escape(headline_sentence(robust or result)),
        about=escape(f"{feeder.description} {feeder.credit}"),
        headlines="".join(
            f"<div>{escape(label)}<b>{escape(figure)}</b>{escape(detail)}</div>"
            for label, figure, detail in headline_figures(result, issued)
        ),
        remarks="".join(f"<li>{escape(text)}</li>" for text in words),
        tables=_tables(
            tables.scenario_table(result, robust),
            tables.audit_table(result, robust),
            tables.baseline_table(result),
            units,
        ),
        inputs=_tables(
            Table(["Setting", "Value"], settings),
            Table(["Software", "Version"], list(versions().items())),
        ),
        # In a script, "</script>" in a name would end it.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
    )


def _tables(*every: Table) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        texts = (NO_VALUE if cell is None else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    return "".join(
        f"<table>{row(header, 'th')}{''.join(row(own, 'td') for own in rows)}</table>"
        f"<p><small>{escape(note)}</small></p>"
        for header, rows, note in every
        if rows
    )
