"""Two components of our own, which keep the page quick. `assets/holders.js` draws them.

At every change anywhere, Dash visits each component that is on the page, in sight or not.
"""

from typing import Any

from dash.development.base_component import Component


class _Holder(Component):
    _namespace = __name__

    def __init__(self, **properties: Any) -> None:
        self._type = type(self).__name__
        self._prop_names = self.available_properties = list(properties)
        self._valid_wildcard_attributes = self.available_wildcard_properties = []
        super().__init__(**properties)


class Slot(_Holder):
    """An element whose `content` is text or `dash.html` elements, and counts as one component.

    Callbacks cannot reach into the content. Its buttons act through `assets/actions.js`.
    """

    def __init__(self, name: str, content: Any = "", tag: str = "div", **attributes: str) -> None:
        super().__init__(id=name, content=content, tag=tag, attributes=attributes)


class Lazy(_Holder):
    """A `div` that puts its children on the page when the style sheet first shows it."""

    def __init__(self, children: list[Component], class_name: str = "") -> None:
        super().__init__(children=children, className=class_name, seen=False)
