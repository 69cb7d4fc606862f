"""The blocks that a report is made of, and their HTML. All text is escaped here."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from engine.presentation.blocks import Headline, Table
from engine.presentation.figures.style import Figure
from engine.presentation.wording import NO_VALUE

# A table this short stays on one page.
_SHORT_ROWS = 16
# A cell this brief stays on one line.
_BRIEF_CHARACTERS = 14
_UNITS = r"(?:kWh?|V|pu|m)\b|%"
_NUMBER = re.compile(rf"[-+.,0-9]+(?: (?:{_UNITS}))?|none|{NO_VALUE}|")


class Lead(NamedTuple):
    text: str


class Alert(NamedTuple):
    text: str


class Term(NamedTuple):
    word: str
    meaning: str


class Tiles(NamedTuple):
    headlines: Sequence[Headline]


class Plot(NamedTuple):
    name: str
    caption: str
    figure: Figure


class UnitChooser(NamedTuple):
    """Chooses whose envelopes the plot named `envelope` shows."""

    names: Sequence[str]
    first: int


Block = str | Lead | Alert | Term | Tiles | Table | Plot | UnitChooser


class Section(NamedTuple):
    name: str
    title: str
    blocks: Sequence[Block]


def sections_html(sections: Iterable[Section]) -> str:
    return "\n".join(
        f'<section class="{name}">{_tag("h2", title)}{"".join(map(_block, blocks))}</section>'
        for name, title, blocks in sections
        if blocks
    )


def _block(block: Block) -> str:
    match block:
        case str():
            return _tag("p", block)
        case Lead(text):
            return _tag("p", text, "lead")
        case Alert(text):
            return _tag("p", text, "alert")
        case Term(word, meaning):
            return f"<p>{_tag('b', word)} {_text(meaning)}</p>"
        case Tiles(headlines):
            tiles = (
                f"<div>{escape(label)}{_tag('b', figure)}{_text(detail)}</div>"
                for label, figure, detail in headlines
            )
            return f'<div class="tiles">{"".join(tiles)}</div>'
        case Plot(name, caption, _):
            plot = f'<div id="{name}" class="plot"></div>'
            return f'<figure tabindex="0">{_tag("figcaption", caption)}{plot}</figure>'
        case UnitChooser(names, first):
            options = "".join(
                f"<option{' selected' * (k == first)}>{escape(name)}</option>"
                for k, name in enumerate(names)
            )
            return f'<label class="control">Unit <select id="unit">{options}</select></label>'
        case Table():
            return _table(block)


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    texts = [[NO_VALUE if cell is None else str(cell) for cell in row] for row in table.rows]
    numeric = [all(map(_NUMBER.fullmatch, column)) for column in zip(*texts, strict=True)]

    def row(cells: Sequence[str], tag: str) -> str:
        tags = (
            _tag(tag, text, "number " * is_number + "brief" * (len(text) <= _BRIEF_CHARACTERS))
            for text, is_number in zip(cells, numeric, strict=True)
        )
        return f"<tr>{''.join(tags)}</tr>"

    body = "".join(row(cells, "td") for cells in texts)
    return (
        f'<div class="table{" short" * (len(texts) <= _SHORT_ROWS)}" tabindex="0">'
        f"<table><thead>{row(table.header, 'th')}</thead><tbody>{body}</tbody></table>"
        f"{_tag('p', table.note, 'note') * bool(table.note)}</div>"
    )


def _tag(name: str, text: str, look: str = "") -> str:
    attribute = f' class="{look}"' * bool(look)
    return f"<{name}{attribute}>{_text(text)}</{name}>"


def _text(text: str) -> str:
    """No line ends between a number and its unit."""
    return re.sub(rf"(?<=\d) (?={_UNITS})", "&nbsp;", escape(text))
