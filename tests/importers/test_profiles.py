"""A day's profiles, from files as people write them."""

import datetime as dt
import io
import random

import numpy as np
import openpyxl
import pytest

from engine import InputError, load_feeder
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import Load, Profile, Unit
from engine.importers.api import import_profiles, profile_options, profile_template

MINUTES = range(0, 1440, 30)
START = dt.datetime(2024, 1, 31)
RAMP = (*(minute / 2000 for minute in MINUTES), 0)
FEEDER = load_feeder("street").model_copy(
    update={
        "loads": (
            *(Load(name=f"shop.{p}", bus="corner", phase=p, p_kw=2, q_kvar=0) for p in "abc"),
            Load(name="Müller", bus="bridge", phase="a", p_kw=1, q_kvar=0, profile="demand"),
            Load(name="barn", bus="farm", phase="a", p_kw=1, q_kvar=0, profile="old"),
            Load(bus="green", phase="a", p_kw=1, q_kvar=0),
        ),
        "units": (
            Unit(name="roof", bus="green", phase="a", rating_kva=5),
            Unit(name="barn", bus="farm", phase="a", rating_kva=5),
        ),
        "profiles": tuple(Profile(name=name, step_min=60, p=(1,)) for name in ("demand", "old")),
    }
)


def hhmm(minute):
    return f"{minute // 60:02}:{minute % 60:02}"


def dated(pattern):
    return lambda minute: (START + dt.timedelta(minutes=minute)).strftime(pattern)


def ramp(heading="time", time=hhmm, minutes=MINUTES):
    return [f"{heading},demand", *(f"{time(minute)},{minute / 2000}" for minute in minutes)]


def steady(headings, cells):
    return [f"time,{headings}", *(f"{hhmm(minute)},{cells}" for minute in MINUTES)]


def with_profiles(feeder, name, content):
    return import_profiles(feeder, [(name, content)], profile_options())


def read(lines, feeder=FEEDER):
    return with_profiles(feeder, "day.csv", "\n".join(lines).encode())


def faults(lines, feeder=FEEDER):
    with pytest.raises(InputError) as caught:
        read(lines, feeder)
    return str(caught.value).splitlines()


def profile_of(feeder, device):
    return next(profile for profile in feeder.profiles if profile.name == device.profile)


def demand(feeder):
    return profile_of(feeder, feeder.loads[0])


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


TIMES = [
    ("time", hhmm),
    ("", hhmm),
    ("Time of day", lambda m: f"{m // 60}:{m % 60:02}"),
    ("Time (hh:mm:ss)", dated("%H:%M:%S")),
    ("time", dated("%I:%M %p")),
    ("time", lambda m: dated("%I.%M%p")(m).lower().replace(".00", "")),
    ("heure", lambda m: dated("%Hh%M")(m).replace("h00", "h")),
    ("time", dated("%H%M")),
    ("time", dated("%H.%M")),
    ("hour", lambda m: m // 60 + m % 60 / 100),
    ("timestamp", dated("%Y-%m-%dT%H:%M:%S.000+10:00")),
    ("timestamp", dated("%Y-%m-%dT%H:%M-05:00")),
    ("Date/Time", dated("%d/%m/%Y %H:%M")),
    ("date", dated("%m/%d/%y %I:%M:%S %p")),
    ("time", dated("%d.%m.%Y %H.%M")),
    ("time", dated('"%a, %b %d, %Y %H:%M"')),
    ("time", lambda m: dated("%d-%b-%y %H:%M")(m).removesuffix(" 00:00")),
    ("Date,Time", dated("%d/%m/%Y,%H:%M")),
    ("time,date", dated("%H%M,%Y%m%d")),
    ("interval", lambda m: f"{hhmm(m)}-{hhmm(m + 30)}"),
    ("End time,Start time", lambda m: f"{hhmm(m + 30)},{hhmm(m)}"),
    ("Interval ending", lambda m: hhmm(m + 30)),
    ("time", lambda m: round(m / 1440, 5)),
    ("time", lambda m: 45322 + m / 1440),
    ("Time [h]", lambda m: m / 60),
    ("minutes", str),
    ("Trading period", lambda m: m // 30 + 1),
    ("interval", lambda m: m // 30),
]


@pytest.mark.parametrize(("heading", "time"), TIMES)
def test_times_as_people_write_them(heading, time):
    profile = demand(read(ramp(heading, time))[0])
    assert (profile.at_min, profile.p, profile.actual) == ((*MINUTES, 1440), RAMP, False)


@pytest.mark.parametrize("first", [0, 30])
@pytest.mark.parametrize("time", [hhmm, dated("%m/%d/%Y %H:%M"), lambda m: hhmm(min(m, 1439))])
def test_a_closing_midnight(time, first):
    profile = demand(read(ramp(time=time, minutes=range(first, 1441, 30)))[0])
    assert profile.p == (0.72 if first else 0, *RAMP[1:-1], 0.72)


def test_a_second_midnight_in_the_last_row_closes_the_day():
    assert demand(read([*ramp(), "0:00,0.9"])[0]).p == (*RAMP[:-1], 0.9)


def test_midnight_lies_between_the_last_time_and_the_first():
    profile = demand(read(["time,demand", "06:00,1", "18:00,2"])[0])
    assert (profile.at_min, profile.p) == ((0, 360, 1080, 1440), (1.5, 1, 2, 1.5))


@pytest.mark.parametrize("iso", [False, True])
@pytest.mark.parametrize(
    "time",
    [
        lambda m: START + dt.timedelta(minutes=m),
        lambda m: dt.time(m // 60, m % 60) if m < 1440 else dt.timedelta(1),
        lambda m: m / 1440,
    ],
)
def test_a_workbook(time, iso):
    book = openpyxl.Workbook()
    book.active.append(["Made by the planning office"])
    sheet = book.create_sheet("Day")
    for row in (["Date", START], [], ["Time", "Demand", 8]):
        sheet.append(row)
    for minute in range(0, 1441, 30):
        sheet.append([time(minute), minute / 2000, 4])
        sheet.cell(sheet.max_row, 2).number_format = "0%"
    book.iso_dates = iso and not isinstance(time(0), dt.time)
    feeder, report = with_profiles(load_feeder("nw1"), "day.xlsx", saved(book))
    assert demand(feeder).p == pytest.approx((*RAMP[:-1], 0.72))
    assert {profile_of(feeder, load).actual for load in feeder.loads if load.bus == "8"} == {True}
    assert "Sheets that were not used: Sheet." in str(report)


def test_two_sheets_of_times_are_refused():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Winter")):
        sheet.append(["time", "demand"])
    with pytest.raises(InputError, match='the sheets "Sheet", "Winter" all have times'):
        with_profiles(FEEDER, "day.xlsx", saved(book))


@pytest.mark.parametrize(
    ("heading", "cell", "value", "actual"),
    [
        ("Solar", "0.5", 0.5, False),
        ("PV (%)", "50", 0.5, False),
        ("pv", "50 %", 0.5, False),
        ("Irradiance [W/m²]", "800", 0.8, False),
        ("irradiance W/m2", "800", 0.8, False),
        ("generation_kw", "3", 3, True),
        ("ROOF", "3", 3, True),
        ("roof (p.u.)", "0.5", 0.5, False),
        ("roof in W", "1500", 1.5, True),
        ("roof (kWh)", "1.5", 3, True),
    ],
)
def test_units(heading, cell, value, actual):
    feeder, _ = read(steady(heading, cell))
    profile = profile_of(feeder, feeder.units[0])
    assert (set(profile.p), profile.actual) == ({value}, actual)


def test_a_row_of_units_belongs_to_the_header():
    header, *rows = steady("demand,pv,roof (kW),Remarks", "1500,1,2,cloudy")
    feeder, report = read([header, "hh:mm,W,-,kW,", *rows])
    assert [profile_of(feeder, d).p[0] for d in (feeder.loads[0], *feeder.units)] == [0.5, 2, 1]
    assert 'Columns that were not read: "Remarks".' in str(report)


def test_own_columns_prevail_and_kilowatts_are_shared_between_phases():
    feeder, report = read(steady("MÜLLER,demand (kW),bus green,load barn,barn PV", "-1,6,3,4,5"))
    assert [profile_of(feeder, load).p[0] for load in feeder.loads] == [2, 2, 2, -1, 4, 3]
    assert profile_of(feeder, feeder.units[1]).p[0] == 5
    assert {profile.name for profile in feeder.profiles} == {d.profile for d in feeder.devices} - {
        None
    }
    assert 'As kW, for each customer among all loads: "demand (kW)".' in str(report)
    assert "Units with no column keep what they had: roof." in str(report)


def test_customers_with_no_column_keep_their_profiles():
    feeder, report = read(steady("shop,farm", "9,2000"))
    assert [profile.name for profile in feeder.profiles] == ["demand", "shop / 3", "farm"]
    assert (demand(feeder).p[0], feeder.loads[3]) == (3, FEEDER.loads[3])
    assert "Loads with no column keep what they had: Müller, bus green a." in str(report)
    assert 'Over 20 times nominal power, which may be the wrong unit: "farm".' in str(report)


def test_a_new_profile_never_replaces_one_that_is_still_used():
    first, _ = read(steady("pv", "0.5"))
    loads = (first.loads[0].model_copy(update={"profile": "pv"}),)
    feeder, _ = read(steady("pv", "0.7"), first.model_copy(update={"loads": loads}))
    assert [profile_of(feeder, device).p[0] for device in feeder.devices] == [0.5, 0.7, 0.7]


def test_noise_in_pv_is_zero_and_utc_is_pointed_out():
    feeder, report = read(["time,pv", "2024-01-31T00:00Z,-0.004", "2024-01-31T12:00Z,1"])
    assert profile_of(feeder, feeder.units[0]).p == (0, 1, 0)
    assert 'Slightly negative PV is taken as 0: "pv".' in str(report)
    assert "The times are in UTC" in str(report)


def test_all_faults_are_listed_together():
    lines = steady("demand,pv,barn", "1,0.5,1")
    lines[2:6] = ["00:30,1,-0.3,1", "01:00,one,0,1", "01:30,350,0,1", "01:30,1,0,5,1"]
    assert faults(lines) == [
        'day.csv: the column "barn" is both a load and a unit; write "load barn" or "pv barn"',
        'day.csv, row 3, pv: PV must not be negative, got "-0.3"',
        'day.csv, row 4, demand: must be a number, got "one"',
        'day.csv, row 5, demand: "350" would be over 20 times nominal power; '
        "put its unit in the heading, such as (kW), (W), (%) or (W/m²)",
        'day.csv, row 6: has more cells than the header: "1" has no column',
        "day.csv, row 6: the time 01:30 is also in row 5",
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], 'no row has the heading "time"'),
        (["time,demand"], "has no rows below its header"),
        (["time", "00:00"], "has no column of demand or PV"),
        (["time,demand", "12:00,1"], "has only one time"),
        (ramp(minutes=MINUTES[5:]), "demand: there is no value for 00:00 to 02:00; gaps are"),
        ([*ramp(), "02:10,1"], "row 50: the time 02:10 is off the step of 30 minutes"),
        (
            steady("demand,shopp", "1,1"),
            '"shopp" is not a load, a unit or a bus with loads (is "shop"',
        ),
        (ramp(minutes=range(0, 1440, 7)), "7 minutes, which does not divide 24 hours"),
        (ramp(time=lambda m: f"{m / 60:.2f}"), 'row 49, time: "23.50" is not clearly a time'),
        (ramp(time=lambda m: m // 30 + 2), '"49" is not clearly a time'),
        ([*ramp(), "24:30,1"], 'row 50, time: must be a time of day such as 13:30, got "24:30"'),
        ([*ramp(), "13:00 PM,1"], 'got "13:00 PM"'),
        ([*ramp(), ",1"], "row 50, time: is empty"),
        (ramp("date,time", dated("soon,%R")), 'row 2, date: must be a date, got "soon"'),
        (steady("demand,pv", "1,"), "day.csv, pv: is empty in every row"),
        (steady("demand,load", "1,1"), '"demand" and "load" are both for all loads'),
        (steady("shop,shop.b", "1,1"), '"shop" and "shop.b" are both for shop.b'),
        (steady("demand (kVA)", "1"), '"demand (kVA)" has a unit other than kW'),
        (steady("demand (W/m²)", "1"), "is for loads, not PV"),
        (steady("roof (W)", "1 kW"), 'must be a number in the column\'s unit, got "1 kW"'),
        (["time;roof", "0:00;1.234", "12:00;2"], '"1.234" could be 1.234 or 1234'),
    ],
)
def test_refusals(lines, message):
    assert message in faults(lines)[0]


@pytest.mark.parametrize("name", ["street", "nw1"])
def test_the_template_is_the_synthetic_day(name):
    template = profile_template(feeder := load_feeder(name))
    feeder, _ = with_profiles(feeder, "day.csv", template)
    assert template.startswith(b"time,demand,pv\n00:00,")
    assert (demand(feeder).p[38], profile_of(feeder, feeder.units[0]).p[24]) == (0.999, 1)
    assert not list(feeder_faults(feeder))


@pytest.mark.parametrize("seed", range(4))
def test_fuzzed_files_are_refused_or_read_rightly_or_mended_in_words(seed):
    rng = random.Random(seed)
    for _ in range(30):
        header, *rows = ramp(*rng.choice(TIMES))
        rng.shuffle(rows)
        k = rng.randrange(len(rows))
        time, _, value = rows[k].rpartition(",")
        cut = rng.randrange(len(time))
        slipped = f"{time[:cut]}{rng.choice(['', *'0159:.-/ Tph²,'])}{time[cut + 1 :]},{value}"
        intact = rng.random() < 0.3
        rows[k : k + 1] = [rows[k]] if intact else rng.choice([[], [rows[k]] * 2, [slipped]])
        text = "\r\n".join([*rng.choice([[], ["Day ahead", ""]]), header, *rows])
        if '"' not in text:
            text = text.replace(",", rng.choice(",;\t|"))
        try:
            feeder, report = with_profiles(
                FEEDER, "day.csv", text.encode(rng.choice(["utf8", "utf16"]))
            )
        except InputError:
            assert not intact, text
        else:
            wrong = np.flatnonzero(~np.isclose(demand(feeder).p[:-1], RAMP[:-1], rtol=1e-12))
            assert demand(feeder).p == RAMP or not intact, text
            assert all(f'"demand" at {hhmm(MINUTES[k])}' in str(report) for k in wrong), text
