"""The result in words: headline figures, the verdict, messages and tables."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from components.content.badge import WORST_CASES, badge, card_lines, to_worst_case
from components.content.suggestions import suggestions
from components.layout.buttons import action
from components.state.scene import RAY_LESSON, PageData, judged
from engine.presentation import (
    OFFERED_POWER_FACTOR,
    Headline,
    Table,
    bound_sentence,
    conditions_sentence,
    export_sentences,
    export_warnings,
    headline_figures,
    headline_sentence,
    home_sentence,
    kw,
    limit_title,
    margin_sentences,
    probe_verdict,
    remarks,
    scenario_name,
    sliver_sentence,
    sureness,
    tap_advice,
)
from engine.results import Audit, Envelope, Scenario, WorstCase, verdict_of


def headline(page: PageData) -> list[Component | str]:
    """The answer stands out from what it must not be read without."""
    if not page.is_operators:
        return [headline_sentence(page.robust or page.result)]
    answer, *caveats = export_sentences(page.result)
    if not caveats:
        return [answer]
    return [f"{answer} ", html.Span(" ".join(caveats), className="caveat")]


def figures(page: PageData) -> list[Headline]:
    found = headline_figures(page.result, page.issued, page.binding)
    if found and page.wants_binding and page.binding is None:
        found[-1] = Headline("Binds the area most", "Not tried yet", "each limit is eased in turn")
    return found


def headlines(page: PageData) -> list[Component]:
    cards: list[Component] = [
        html.Div(card_lines(*figure), className="stat") for figure in figures(page)
    ]
    return [*cards, badge(page)] if cards else []


def probe_bar(page: PageData) -> list[Component]:
    """What the power flow found at the probe or the worst case, and a way back."""
    if not page.probe:
        return []
    fine, verdict = probe_verdict(page.probe, page.scenario.units[page.unit], page.unit)
    others: list[Component] = []
    look = "fine" if fine else "problem"
    if page.scene.point:
        p, q = page.scene.point
        company = "with its phase" if page.scene.together == "phase" else "alone"
        opening = f"{page.feeder.units[page.unit].name} at {p:z.2f} kW, {q:z.2f} kvar, {company}."
    else:
        scenario = judged(page.audited or page.result)
        what = WORST_CASES.get(page.scene.worst or "")
        opening = f"{what}: the worst case" if what else "The worst case"
        opening += f" of {scenario_name(scenario)}. A cross marks each unit's output."
        if (worst := page.worst_case) and scenario.audit:
            verdict = _worst_case_words(scenario.audit, worst, verdict * (not fine)) or verdict
        if fine and verdict_of(scenario) not in ("holds", "proved"):
            look, verdict = "note", f"{verdict} Another case breaks a limit."
        kinds = (
            [worst.kind for worst in scenario.audit.worst if worst.kind in WORST_CASES]
            if scenario.audit
            else []
        )
        others = [
            action(WORST_CASES[k], **to_worst_case(k)) for k in kinds if k != page.scene.worst
        ]
    back = action(
        "Back to the baseline",
        point={"data": None},
        worst={"data": None},
        **{"probe-text": {"value": ""}},
    )
    words = html.P([html.Strong(opening), " ", verdict])
    return [html.Div([words, *others, back], className=f"message {look}")]


def _worst_case_words(audit: Audit, worst: WorstCase, broken: str) -> str:
    """What it breaks, or else where it is; then its proved bound, and its demand and source."""
    bound = bound_sentence(audit, worst)
    found = [broken, bound * bool(audit.proved)] if broken else [bound]
    place = f"That is at bus {worst.bus}." * bool(bound and not broken)
    return " ".join(filter(None, [*found, place, conditions_sentence(worst.conditions)]))


def messages(page: PageData) -> list[Component]:
    problems, notes = remarks(page.result.scenarios)
    if page.is_operators:
        # That the limits can break is the last warning, and must not be folded away.
        problems += reversed([*export_warnings(page.result)])
        advice = [*filter(None, [_unproved(page), tap_advice(page.result)])]
        advice += margin_sentences(page.result)
        notes = [*advice, *page.result.notes, *notes]
        return box(problems, notes, suggestions(page.result), look="note" if advice else "")
    if page.robust:
        notes += [
            f"Robust: {note}" for note in remarks(page.robust.scenarios)[1] if note not in notes
        ]
    return box(problems, notes + list(page.result.notes), suggestions(page.result))


def _unproved(page: PageData) -> str:
    """Why a proof that was asked for is missing, or how little it says."""
    settings = page.result.settings
    if not settings.prove or verdict_of(page.issued) in ("proved", "breaks"):
        return ""
    words = sureness(page.issued, settings)
    return f"These limits are not proved. {words}" if verdict_of(page.issued) == "holds" else words


def box(
    problems: list[str], notes: list[str], buttons: Sequence[Component] = (), look: str = "note"
) -> list[Component]:
    """Problems come first. All but the first line is folded, to keep the plots in sight."""
    if not (texts := problems + notes):
        return []
    words: Component = html.P(texts[0])
    if len(texts) > 1:
        first = html.Summary([texts[0], " ", html.Span(f"{len(texts) - 1} more", className="more")])
        words = html.Details([first, *map(html.P, texts[1:])])
    return [html.Div([words, *buttons], className=f"message {'problem' if problems else look}")]


def unit_caption(page: PageData) -> str:
    unit = page.issued.units[page.unit]
    place = f"bus {unit.bus}, phase {unit.phase}, {unit.distance_m:,.0f} m from the source"
    return share_of_home(page.issued, page.unit) or place


def share_of_home(scenario: Scenario, unit: int) -> str:
    """Nothing, if the unit is all of its home's PV."""
    for home in scenario.customers or ():
        if scenario.units[unit].name in home.units and len(home.units) > 1:
            whole = kw(home.export_limit_kw)
            return f"one of {len(home.units)} parts; the home may generate {whole}"
    return ""


def home_reason(page: PageData) -> list[Component]:
    """Why the selected home has its limit, and a way to buy reactive power if it has none."""
    if not page.is_operators:
        return []
    parts: list[Component] = [html.P(home_sentence(page.issued, page.unit))]
    if why := sliver_sentence(page.issued, page.result.settings, page.unit):
        factor = f"{OFFERED_POWER_FACTOR:g}"
        offer = action(f"Try {factor}", power_factor={"value": factor})
        parts.append(html.Div([html.P(why, className="hint"), offer], className="sliver"))
    return parts


def unit_limits(page: PageData) -> str:
    if page.is_operators:
        return ""
    unit = page.issued.units[page.unit]
    return f"{unit.name}, by {scenario_name(page.issued)}. {_plain_limits(unit)}"


def _plain_limits(unit: Envelope) -> str:
    if unit.export_limit_kw is None:
        return f"No export limit can be issued from this envelope. {unit.no_limit_reason}"
    return (
        f"Limits at Q = 0: export {unit.export_limit_kw:g} kW, import {unit.import_limit_kw:g} kW."
    )


def operating_point(page: PageData) -> str:
    if page.probe:
        return "at the probe" if page.scene.point else "in the worst case"
    if page.illustration:
        return "at the ray's end" if page.scene.lesson == RAY_LESSON else "in the worst case"
    return "with no generation" if page.is_operators else "at the baseline"


def shared_limit(scenario: Scenario) -> str:
    return f"each home's {limit_title(scenario.share_at).lower()}"


def feeder_caption(page: PageData) -> str:
    colouring, state = page.colouring, page.scenario.baseline
    if state is None:
        return "no baseline to show"
    if colouring == "change":
        return f"of {shared_limit(page.scenario)}" if page.is_operators else "of each unit's area"
    if colouring == "export":
        if page.is_operators:
            return shared_limit(page.scenario)
        return "export at Q = 0; zero where there is none"
    if colouring == "loading" and state.loading_max_pct is None:
        return "this feeder has no ratings"
    return operating_point(page) + {
        "voltage": ", furthest phase",
        "loading": ", line into each bus",
    }.get(colouring, "")


def text_of(part: Any) -> str:
    """The words in some of the page's content."""
    if isinstance(part, list | tuple):
        return " ".join(map(text_of, part))
    return part if isinstance(part, str) else text_of(getattr(part, "children", None) or "")


def tables(*every: Table) -> list[Component]:
    parts: list[Component] = []
    for table in (table for table in every if table.rows):
        head = html.Thead(html.Tr([html.Th(text, scope="col") for text in table.header]))
        body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in table.rows])
        parts += [
            html.Table([head, body], className="table table-sm"),
            html.P(table.note, className="hint"),
        ]
    return parts
