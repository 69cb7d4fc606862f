"""Made-up meter and solar data, written in the layouts in which it is published."""

import datetime as dt

from engine import Feeder, load_feeder
from engine.feeder.moments import moment_at
from engine.feeder.schema import Load, Unit
from engine.importers.api import import_profiles, profile_options

FIRST = dt.datetime(2023, 6, 13)
SUNNIEST = dt.date(2023, 6, 15)
HOMES: Feeder = load_feeder("street").model_copy(
    update={
        "loads": (
            Load(name="home", bus="corner", phase="a", p_kw=2, q_kvar=0),
            Load(name="shop", bus="farm", phase="a", p_kw=2, q_kvar=0),
        ),
        "units": (Unit(name="roof", bus="corner", phase="a", rating_kva=5),),
    }
)


def moments(days=4, step_min=30, first=FIRST):
    return [first + dt.timedelta(minutes=m) for m in range(0, days * 1440, step_min)]


def demand_kw(moment, home=0):
    """At noon on the sunniest day, 1.15 kW for the first home, and 1 kW more for each other."""
    return round(
        home + (1 if moment.hour == 12 and moment.minute < 30 else 0.5) + moment.day / 100, 3
    )


def sun_pu(moment):
    peak = 0.8 if (moment.month, moment.day) == (SUNNIEST.month, SUNNIEST.day) else 0.4
    return round(peak * max(0, 1 - abs(moment.hour + moment.minute / 60 - 12) / 5), 4)


def opened(*texts, feeder=HOMES, **options):
    """Each text is a file, as its lines."""
    files = [(f"{'abc'[k]}.csv", "\n".join(lines).encode()) for k, lines in enumerate(texts)]
    feeder, report = import_profiles(feeder, files, profile_options(**options))
    return feeder, str(report)


def kw_at(feeder, hour=12.0):
    """Each load's demand, and then each unit's available power."""
    now = moment_at(feeder, round(60 * hour))
    return [round(float(kw), 9) for kw in (*now.demand_kva.real, *now.available_kw)]


def in_columns(names=("home", "shop"), times=None):
    yield ",".join(["timestamp", *(f"{name} (kW)" for name in names), "pv"])
    for t in times or moments():
        yield ",".join(map(str, [t, *(demand_kw(t, k) for k in range(len(names))), sun_pu(t)]))


def in_rows(names=("home", "shop")):
    yield "Meter ID,Reading time,Import (kWh),Solar (kWh),Reactive (kvarh),Quality"
    for k, name in enumerate(names):
        for t in moments():
            yield f"{name},{t:%d/%m/%Y %H:%M},{demand_kw(t, k) / 2},{sun_pu(t) * 2.5},0.1,A"


def _day(date, kw):
    return ",".join(str(kw(t) / 2) for t in moments(1, first=date))


def across(names=("home", "shop"), size_kw=5):
    """As Ausgrid's solar homes: times end half hours, and a controlled load has its own row."""
    yield '"Solar home electricity data - read the notes first",,,'
    ends = ",".join(f"{t.hour}:{t:%M}" for t in moments(2)[1:49])
    yield f"Customer,Generator Capacity,Postcode,Consumption Category,date,{ends},Row Quality"
    for k, name in enumerate(names):
        channels = {
            "GC": lambda t, k=k: demand_kw(t, k) - 0.25,
            "CL": lambda t: 0.25,
            "GG": lambda t: size_kw * sun_pu(t),
        }
        for date in moments(step_min=1440):
            for channel, kw in channels.items():
                yield f"{name},{size_kw},2076,{channel},{date:%d/%m/%Y},{_day(date, kw)},"


def nem12(names=("home", "shop")):
    yield "100,NEM12,202307010000,MDP,RETAILER"
    for k, name in enumerate(names):
        channels = {
            "E1,N1,7,kWh": lambda t, k=k: demand_kw(t, k) - 0.25,
            "E2,N2,7,WH": lambda t: 250,
            "B1,N3,7,KWH": lambda t: 5 * sun_pu(t),
            "Q1,N4,7,kvarh": lambda t: 9,
        }
        for channel, kw in channels.items():
            yield f"200,{name},E1E2B1Q1,1,{channel},30,"
            for date in moments(step_min=1440):
                yield f"300,{date:%Y%m%d},{_day(date, kw)},A,,,20230701000000,"
    yield "900"


def pvgis(year=2020, ahead_h=10):
    yield from ("Latitude (decimal degrees):\t-33.9", "Longitude (decimal degrees):\t151.2")
    yield from ("Radiation database:\tPVGIS-ERA5", "", "Slope: 30 deg. ")
    yield from ("Nominal power of the PV system (c-Si) (kWp):\t4.0", "System losses (%):\t14.0")
    yield "time,P,G(i),H_sun,T2m,WS10m,Int"
    for t in moments(step_min=60, first=FIRST.replace(year=year)):
        sun = sun_pu(t + dt.timedelta(hours=ahead_h))
        yield f"{t:%Y%m%d:%H%M},{4000 * sun:.1f},{1100 * sun:.1f},20.1,-3.5,2.2,0.0"
    yield from ("", "P: PV system power (W)", "T2m: 2-m air temperature (degree Celsius)")
    yield "PVGIS (c) European Union, 2001-2024"


def pvwatts():
    yield from ('"PVWatts Hourly PV Performance Data"', '"Longitude (DD)","-105.2"')
    yield from ('"DC System Size (kW)","6"', '"Capacity Factor (%)","17.1"', '"","Jan","0"', "")
    yield (
        '"Month","Day","Hour","Beam Irradiance (W/m2)","Ambient Temperature (C)","Albedo",'
        '"DC Array Output (W)","AC System Output (W)"'
    )
    for t in moments(step_min=60):
        cells = t.month, t.day, t.hour, 700, -2.5, 0.2, 6300 * sun_pu(t), 6000 * sun_pu(t)
        yield ",".join(f'"{cell:g}"' for cell in cells)
    yield '"Totals"," "," ","1","2","3","4","5"'


def ninja(local=True):
    yield "# Renewables.ninja Solar PV (Point API) - 40.000, -75.000 - Version: 1.3"
    yield "# Units: time in UTC, local_time in Etc/GMT+5, electricity in kW"
    yield '# {"units": {"time": "UTC"}, "params": {"lat": "40", "lon": "-75.0", "capacity": "2"}}'
    yield f"time,{'local_time,' * local}electricity,irradiance_direct,temperature"
    for t in moments(step_min=60):
        here = t - dt.timedelta(hours=5)
        yield f"{t:%F %R},{f'{here:%F %R},' * local}{2 * sun_pu(here)},0.3,21.5"
