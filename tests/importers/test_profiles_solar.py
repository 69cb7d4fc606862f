"""Solar files as they are downloaded, and demand and PV from two files."""

import json

import pytest

from engine import InputError, save_feeder
from engine.cli import main
from tests.support.meters import HOMES, demand_kw, kw_at, moments, ninja, opened, pvgis, pvwatts

DEMAND = ["time,demand (kW)", *(f"{t},{demand_kw(t)}" for t in moments())]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (pvgis(), ("from the stated 4 kW", "guessed from the longitude", "UTC+10:00", '"T2m"')),
        (pvwatts(), ("from the stated 6 kW", "The day is 06-15,", '"DC Array Output (W)"')),
        (ninja(), ("from the stated 2 kW", '"temperature"')),
        (ninja(local=False), ("UTC-05:00",)),
    ],
)
def test_the_output_is_found_scaled_and_in_local_time(lines, said):
    feeder, report = opened(lines)
    assert [kw_at(feeder, hour)[2] for hour in (2, 11, 12)] == [0, 3.2, 4]
    assert [words for words in said if words not in report] == []


def test_a_time_zone_replaces_the_guess():
    feeder, report = opened(pvgis(ahead_h=12), time_zone="Pacific/Auckland")
    assert kw_at(feeder)[2] == 4 and "guessed" not in report


def test_sun_at_night_is_pointed_out():
    assert "There is PV at night" in opened(pvgis(ahead_h=0))[1]
    assert "There is PV at night" not in opened(pvgis())[1]


def test_with_no_output_the_parts_of_the_irradiance_add_up():
    lines = ["time,Gb(i),Gd(i),Gr(i),T2m", "20200615:0000,0,0,0,9", "20200615:1200,600,190,10,20"]
    assert kw_at(opened(lines)[0])[2] == 4


@pytest.mark.parametrize(
    ("title", "kw"), [("Installed capacity: 6000 Wp", 2.5), ("From the solar inverter", 3)]
)
def test_any_other_makers_file(title, kw):
    lines = [title, "Time,AC power (W),Temperature,Irradiance", "00:00,0,9,0", "12:00,3000,41,900"]
    assert kw_at(opened(lines)[0])[2] == kw


@pytest.mark.parametrize(
    ("solar", "date", "kw", "day"),
    [
        (pvgis, None, [1.15, 4], "2023-06-15"),
        (pvgis, "2023-06-14", [1.14, 2], "2023-06-14"),
        (pvgis, "2020-06-14", [1.14, 2], "2020-06-14"),
        (pvwatts, None, [1.15, 4], "2023-06-15"),
        (ninja, "06-14", [1.14, 2], "2023-06-14"),
    ],
)
def test_the_day_is_chosen_across_two_files_of_any_years(solar, date, kw, day):
    feeder, report = opened(solar(), DEMAND, date=date)
    assert (kw_at(feeder)[1:], feeder.profile_date) == (kw, day)
    assert ("does not have that day" in report) == (solar is pvgis)


def test_demand_counts_in_the_choice():
    demand = [DEMAND[0], *(f"{t},{9 if t.day == 15 else t.day / 100}" for t in moments())]
    assert opened(pvwatts(), demand)[0].profile_date == "2023-06-13"


def test_profiles_that_are_kept_from_another_day_are_pointed_out():
    feeder, _ = opened(DEMAND, date="06-14")
    assert "keeps are of another day, 2023-06-14" in opened(pvwatts(), feeder=feeder)[1]
    assert "keeps are of another day" not in opened(pvwatts(), feeder=feeder, date="06-14")[1]


@pytest.mark.parametrize("date", ["", "2021-01-05 "])
def test_a_single_day_goes_with_any_day_of_another_file(date):
    feeder, _ = opened(["time,demand (kW)", f"{date}00:00,1", f"{date}12:00,3"], pvwatts())
    assert kw_at(feeder) == [3, 3, 4]


def test_files_that_do_not_go_together_are_refused():
    with pytest.raises(InputError, match=r'b.csv: "P" of a.csv and "electricity" are both for all'):
        opened(pvgis(), ninja())
    with pytest.raises(InputError, match=r"no day of the year in common: a.csv covers 2023-01-13"):
        opened([line.replace("-06-", "-01-") for line in DEMAND], pvgis())


def test_the_command_line_says_the_day_and_offers_to_deal(tmp_path, capsys):
    save_feeder(HOMES, tmp_path / "homes.json")
    (tmp_path / "meters.csv").write_text("\n".join(["time,m1 (kW)", *DEMAND[1:]]))
    (tmp_path / "sun.csv").write_text("\n".join(pvwatts()))
    command = ["study", f"{tmp_path}/homes.json", "--time", "12:00", "--mode", "operator"]
    command += [f"--profiles={tmp_path}/{name}.csv" for name in ("meters", "sun")]
    assert main(command) == 2
    assert capsys.readouterr().err.startswith('error: --deal-meters: in meters.csv, "m1" is not')
    assert main([*command, "--deal-meters", "--date", "06-14", "--json", "-"]) == 0
    out, err = capsys.readouterr()
    assert "The day is 2023-06-14" in err
    assert "The profiles are those of 2023-06-14." in json.loads(out)["notes"]
