"""The page's terms in plain words, and links to them. `assets/glossary.js` follows the links."""

import re
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component


class Term(NamedTuple):
    name: str
    pattern: str  # a regular expression for the words that link to it, in either letter case
    meaning: str


TERMS = (
    Term(
        "Active power, P",
        "active power",
        "The power that does work, in kW. It is positive when an inverter produces it.",
    ),
    Term(
        "Baseline",
        "baseline",
        "The cheapest way to run the feeder within its limits. Sunlight is free, so each inverter "
        "is usually near full output. Rays start here, unless you start them at zero output.",
    ),
    Term("Bus", "bus(?:es)?", "A point of the feeder where lines meet or homes connect."),
    Term(
        "Curtailment",
        "curtail(?:ment|ed|ing)",
        "Solar power that is available but not produced, because a limit forbids it.",
    ),
    Term(
        "Envelope",
        "envelopes?",
        "The region of active and reactive power that one unit may use, drawn as a polygon. "
        "Its area, in kW·kvar, measures how much freedom the unit has.",
    ),
    Term(
        "Export limit",
        "export limits?",
        "The most kW that a home may send to the feeder through its meter, after its own use. "
        "The paper's envelopes know no meter, and give it at the inverter.",
    ),
    Term(
        "Feeder",
        "feeders?",
        "The lines that carry power from one source, usually a transformer, to a group of homes.",
    ),
    Term(
        "Guarantee",
        "guarantees?",
        "Under Nash's rule, the share of the best equal limit that every home gets. The best equal "
        "limit is the highest that all homes could have alike.",
    ),
    Term(
        "Independent home",
        "follow the sun",
        "A home that may produce anything up to its limit, whatever the others do. The rest follow "
        "the sun: they rise and fall together, each up to its limit.",
    ),
    Term(
        "Inverter",
        "inverters?",
        "The device that connects solar panels to the feeder. Its rating, in kVA, bounds P and Q "
        "together, and is drawn as a circle.",
    ),
    Term(
        "Limit on generation",
        "limits? on generation",
        "The most kW that a home's inverters may produce, for its own use and for export together.",
    ),
    Term(
        "Method I",
        "Method I|proportional",
        "Proportional sharing. Each unit's step is in proportion to its weight, so units that "
        "disturb the feeder less get more.",
    ),
    Term(
        "Method II",
        "Method II|max–min",
        "Max–min sharing. All units rise alike, in stages, which is best for the worst-off.",
    ),
    Term(
        "Nash's rule",
        "Nash(?:'s rule)?",
        "Every home gets a guarantee. Above that, more goes where a kW costs the network less: the "
        "product of all the limits is made as large as it can be.",
    ),
    Term(
        "Negative sequence",
        "negative sequence",
        "Three equal phasors, 120° apart, that peak in the order a, c, b. They push a three-phase "
        "motor backwards, which heats it.",
    ),
    Term(
        "Per unit, pu",
        "pu",
        "A voltage as a share of its nominal value. Where that is 230 V, 0.94 pu is 216 V.",
    ),
    Term(
        "Phase",
        "phases?",
        "One of a feeder's three live wires: a, b and c. Most homes connect to only one.",
    ),
    Term(
        "Phasor",
        "phasors?",
        "An alternating voltage, drawn as an arrow that turns once in each cycle. Its length is "
        "the voltage's size, and the voltage peaks as the arrow passes the top.",
    ),
    Term(
        "Positive sequence",
        "positive sequence",
        "Three equal phasors, 120° apart, that peak in the order a, b, c. A balanced supply has "
        "nothing else.",
    ),
    Term(
        "Power factor",
        "power factors?",
        "Active power over apparent power. At 1 there is no reactive power, and at 0.95 there is "
        "a third of a kvar for each kW.",
    ),
    Term(
        "Power flow",
        "power flows?",
        "The calculation of every voltage and current from what each home takes and produces.",
    ),
    Term(
        "Ray",
        "rays?",
        "One direction of change in P and Q: 0° is more export, 90° more reactive power, and 180° "
        "less export. Where a limit stops it is one corner of an envelope.",
    ),
    Term(
        "Reactive power, Q",
        "reactive power",
        "Power that flows to and fro and does no work, in kvar. Injecting it raises the voltage, "
        "and absorbing it lowers the voltage.",
    ),
    Term(
        "Remedy",
        "remed(?:y|ies)",
        "A change to the feeder that raises the export limits: another tap, a home moved to "
        "another phase, or a second cable.",
    ),
    Term(
        "Robust envelope",
        "robust envelopes?",
        "An envelope that keeps the feeder within its limits wherever the other units are in "
        "theirs.",
    ),
    Term(
        "Stage",
        "stages?",
        "One round of Method II. The units that are still free rise alike until a limit stops "
        "some of them.",
    ),
    Term(
        "Tap",
        "taps?",
        "A setting of the transformer that raises or lowers every voltage on the feeder, often in "
        "steps of 2.5 %.",
    ),
    Term(
        "Thermal limit",
        "thermal limits?",
        "The most current that a line or a transformer can carry without overheating.",
    ),
    Term(
        "Unit",
        "units?",
        "One phase of an inverter. Each gets an envelope, and most homes with solar have one.",
    ),
    Term(
        "Voltage band",
        "voltage band",
        "The lowest and the highest voltage that a home may be supplied with.",
    ),
    Term(
        "VUF",
        "VUF",
        "The voltage unbalance factor: the size of the negative sequence over that of the "
        "positive sequence, in percent. It is zero when the phases are balanced.",
    ),
    Term("VUF limit, ε", "ε", "The highest VUF that is allowed. 2 % is usual at low voltage."),
    Term(
        "Weight",
        "weights?",
        "A unit's share under Method I, from 0 to 1. It is larger the less the unit moves the "
        "feeder's voltages, so usually nearer the source.",
    ),
    Term(
        "Worst case",
        "worst case",
        "The mix of outputs, each inside its own envelope, that a search finds to be hardest on a "
        "limit.",
    ),
    Term(
        "Zero sequence",
        "zero sequence",
        "Three equal phasors that peak together. They raise some phases' voltages and lower "
        "others', but are no part of the VUF.",
    ),
)
_ANY_TERM = re.compile("|".join(rf"(?<![\w-])({own.pattern})(?![\w-])" for own in TERMS), re.I)


def linked(text: str) -> list[str | Component]:
    """The text, with the first mention of each term as a link to the glossary."""
    parts: list[str | Component] = []
    seen, done = set(), 0
    for found in _ANY_TERM.finditer(text):
        if (term := TERMS[(found.lastindex or 0) - 1]) not in seen:
            address = f"#{_id(term)}"
            link = html.A(found[0], href=address, title=term.meaning, className="term")
            parts += [text[done : found.start()], link]
            seen.add(term)
            done = found.end()
    return [*parts, text[done:]]


def glossary() -> list[Any]:
    """The content of its dialog."""
    close = html.Button("Close", id="close-glossary", className="btn btn-sm btn-light")
    entries = [html.Div([html.Dt(own.name), html.Dd(own.meaning)], id=_id(own)) for own in TERMS]
    return [html.Header([html.H2("Glossary"), close]), html.Dl(entries, tabIndex=0)]


def _id(term: Term) -> str:
    return "term-" + re.sub(r"[^a-z]+", "-", term.name.lower()).strip("-")
