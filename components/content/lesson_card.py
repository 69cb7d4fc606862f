"""The open lesson's words, and the buttons that lead on from it."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from components.content.glossary import linked
from components.content.lessons import LESSONS, lesson_link, lesson_of
from components.layout.buttons import action, link
from components.state.scene import USUAL_ADDED_KW, PageData


def lesson_card(page: PageData) -> list[Component]:
    """The style sheet hides by the card, so nothing is hidden unless Close is in sight."""
    if (own := lesson_of(page)) is None:
        return []
    number = LESSONS.index(own) + 1
    buttons = [
        link(
            "Reset",
            lesson_link(number),
            added_kw={"value": USUAL_ADDED_KW},
            added_phase={"value": "a"},
        )
    ]
    if number > 1:
        buttons.append(link("← Back", lesson_link(number - 1), "btn btn-sm btn-light step-back"))
    if number < len(LESSONS):
        buttons.append(link("Next →", lesson_link(number + 1), "btn btn-sm btn-primary step-on"))
    buttons.append(action("Close", lesson={"data": None}))
    # A link may open a lesson in another view, and the tabs are then the way to its own.
    uses: dict[str, Any] = {"data-uses": own.uses + " tabs" * (page.scene.view != own.view)}
    body = [
        html.Header([html.H2(f"Lesson {number} of {len(LESSONS)}. {own.title}"), *buttons]),
        html.P(linked(own.idea)),
        html.P([html.Strong(own.now(page)), " ", html.Em(own.try_this)]),
    ]
    return [html.Section(body, className="panel", **uses)]
