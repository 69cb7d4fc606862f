"""The words above the Day view."""

from dash import html
from dash.development.base_component import Component

from components.content.summary import box
from components.state.scene import PageData
from engine.presentation import day_problems, day_sentence, day_warnings, fixed_limit_verdict

_NOT_ROBUST = "These limits may not hold together: turn on robust envelopes for ones that do."


def day_summary(page: PageData) -> list[Component]:
    if not (day := page.day):
        return [_invitation(page.is_operators)]
    parts: list[Component] = [html.P(day_sentence(day, page.fixed), className="day-headline")]
    if page.fixed and page.breaches is not None:
        look = "problem" if page.breaches else "fine"
        verdict = html.P(fixed_limit_verdict(page.fixed, page.breaches))
        parts.append(html.Div(verdict, className=f"message {look}", id="fixed-verdict"))
    notes = list(day.notes)
    if not day.settings.robust:
        notes.append(_NOT_ROBUST)
    if page.issued.strays is not None:
        notes.insert(0, _sky_note(page.issued.strays))
    return (
        parts
        + box([], [" ".join(notes)], look="" if day.settings.robust else "note")
        + box([*day_warnings(day), *day_problems(day)], [])
    )


def _sky_note(strays: int) -> str:
    homes = f"all homes but {strays:,}" if strays else "all homes"
    return f"These limits, and the check of a fixed one, assume that {homes} follow the sun."


def _invitation(is_operators: bool) -> Component:
    start = (
        "From zero, export only: they grow from no output and units do not import, so night works."
    )
    lines = (
        "A day is the envelopes of each interval, with the present settings.",
        *[start] * (not is_operators),
        "Fixed limit: one export limit at every home's meter, all day, to compare with.",
        "Profiles come from the feeder, from your CSV file or workbook, or else are synthetic.",
    )
    return html.Div(list(map(html.P, lines)), className="empty")
