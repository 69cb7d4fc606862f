"""What a report rests on, in words: its settings, its feeder and the software."""

from engine.feeder.bands import BANDS
from engine.feeder.curves import PRESETS
from engine.feeder.schema import Feeder
from engine.presentation.blocks import Table
from engine.presentation.report.markup import Section
from engine.presentation.versions import versions
from engine.presentation.wording import band_in_volts
from engine.results.schema import StudyResult
from engine.settings import METHOD_NAMES, StudySettings

_RATINGS = {
    "on": "All are respected",
    "stated": "Those that the feeder states are respected",
    "off": "Ignored",
}
_OTHER_PHASES = {
    "baseline": "Stay at the starting point",
    "nominal": "Export at their rating",
    "curtailed": "Produce nothing",
}
_BUSES_NAMED = 12


def input_sections(
    feeder: Feeder, result: StudyResult, limits: StudyResult | None
) -> list[Section]:
    studies = {"For the export limits": limits} if limits else {}
    if result.settings.mode == "paper" or not limits:
        studies["For the envelopes"] = result
    columns = [_settings_in_words(own) for own in studies.values()]
    topics = dict.fromkeys(topic for column in columns for topic in column)
    rows = [[topic, *(own.get(topic, "Does not apply") for own in columns)] for topic in topics]
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    origin = [
        f"The feeder is {feeder.name}. {feeder.description}",
        *filter(None, [feeder.credit]),
        f"Computed with {software}.",
    ]
    return [
        Section("settings", "What was assumed", [Table(["Setting", *studies], rows)]),
        Section("origin", "Where this comes from", origin),
    ]


def demand_in_words(settings: StudySettings) -> str:
    share = f"{100 * settings.load_scale:g} % of " * (settings.load_scale != 1)
    if settings.time:
        return f"with {share}the demand of {settings.time}"
    return f"with every home drawing {share}the demand that the feeder's data states"


def profiles_in_words(feeder: Feeder) -> str:
    """What a day's demand and sun rest on."""
    if feeder.description.startswith("Synthetic."):  # as the made-up feeders say of themselves
        return "made-up demand and sun, so they are only an illustration"
    own_demand = any(load.profile for load in feeder.loads)
    own_sun = [bool(unit.profile) for unit in feeder.units]
    demand = "the feeder's own demand profiles" if own_demand else "a made-up day of demand"
    sun = "the feeder's own solar profiles" if all(own_sun) else "a made-up clear sky"
    sun += " for some homes" * (any(own_sun) and not all(own_sun))
    caveat = ", so they are only an illustration" * (not (own_demand and all(own_sun)))
    return f"{demand} and {sun}{caveat}"


def _settings_in_words(result: StudyResult) -> dict[str, str]:
    own = result.settings
    band = f"{own.v_min_pu:.3f} to {own.v_max_pu:.3f} of nominal"
    if result.base_volts:
        band = band_in_volts(own.v_min_pu or 0, own.v_max_pu or 0, result.base_volts)
    shift = f"{abs(own.source_shift_pct):g} % {'higher' if own.source_shift_pct > 0 else 'lower'}"
    words = {
        "Sharing": " and ".join(METHOD_NAMES[method] for method in own.methods),
        "Allowed voltage": band + (f", by {BANDS[own.band].label}" if own.band else ""),
        "Allowed unbalance": _vuf_limit(own),
        "Ratings of equipment": _RATINGS[own.thermal],
        "Demand": f"{100 * own.load_scale:g} % of "
        + (f"that at {own.time}" if own.time else "what the feeder states"),
        "Size of inverters": f"{100 * own.pv_scale:g} % of what the feeder states",
        "Supply voltage": shift if own.source_shift_pct else "As the feeder states",
        "Inverters may draw power": "No" if own.no_import else "Yes",
        "Homes act independently": "Yes" if own.robust else "No: a phase's units move together",
        "Angle between an envelope's corners": f"{own.step_deg:g}°",
    }
    return words | (_operators(own) if own.mode == "operator" else _papers(own))


def _vuf_limit(settings: StudySettings) -> str:
    if settings.vuf == "off":
        return "Not limited"
    buses, where = settings.vuf_buses, "every three-phase bus"
    if isinstance(buses, tuple):
        named = f"bus{'es' * (len(buses) > 1)} {', '.join(buses)}"
        where = named if len(buses) <= _BUSES_NAMED else f"{len(buses):,} chosen buses"
    return f"A VUF of {settings.vuf_limit_pct:g} %, at {where}"


def _operators(own: StudySettings) -> dict[str, str]:
    def within(pct: float) -> str:
        return f"Within ±{pct:g} %" if pct else "Exactly"

    curves = {name: curve.name for name, curve in PRESETS.items()}
    curves |= {"feeder": "As the feeder states", "none": "None"}
    sharing = {"Limits are": "At the meter" if own.share_at == "meter" else "On generation"}
    if "nash" in own.methods:
        sharing["Guarantee"] = f"{own.guarantee_pct:g} % of the best equal limit"
    if own.independent_pct < 100:
        sharing["Homes act independently"] = (
            f"{own.independent_pct:g} % do; the rest follow the sun"
        )
    return sharing | {
        "Limits hold down to a power factor of": f"{own.power_factor:g}",
        "Least limit promised": f"{own.floor_kw:g} kW" if own.floor_kw else "None",
        "Inverters' response to voltage": curves[own.inverter_curve],
        "Demand is known": within(own.demand_tolerance_pct),
        "Supply voltage is known": within(own.source_tolerance_pct),
        "Unbalance from upstream": f"Up to {own.source_vuf_pct:g} %"
        if own.source_vuf_pct
        else "None",
        "Limits lowered until proved": "Yes" if own.prove else "No",
    }


def _papers(own: StudySettings) -> dict[str, str]:
    words = {"Starting point": "No generation" if own.anchor == "zero" else "The cheapest dispatch"}
    if own.robust:
        return words
    return words | {
        "Units on other phases": _OTHER_PHASES[own.other_phases],
        "Solver": "Ipopt, on each ray" if own.solver == "ipopt" else "The fast one, by power flows",
    }
