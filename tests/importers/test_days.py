"""The choice of one day from longer profiles."""

import numpy as np
import pytest

from engine import InputError, import_feeder
from engine.importers.days import choose_day, days_of_year
from engine.importers.opening import import_options
from engine.importers.report import Days, Notes

DAYS = ["2023-06-14", "2023-06-15", "2024-06-14", "2024-06-15"]
PV, DEMAND = np.array([9.0, 8, 1, 7]), np.array([5.0, 3, 0.5, 1])


@pytest.mark.parametrize(
    ("pv", "demand", "asked", "position", "said"),
    [
        (PV, DEMAND, None, 3, "It has the most PV over demand."),
        (PV, None, None, 0, "It has the most PV."),
        (None, DEMAND, None, 2, "It has the least demand"),
        (PV, DEMAND, "06-14", 0, "It has the most PV over demand."),
        (PV, DEMAND, "2024-06-14", 2, "of the profiles' 4 from 2023-06-14 to 2024-06-15."),
    ],
)
def test_the_day_is_chosen_and_said(pv, demand, asked, position, said):
    assert choose_day(DAYS, pv, demand, asked, notes := Notes()) == position
    assert f"The day is {DAYS[position]}" in str(notes.report())
    assert said in str(notes.report())
    assert notes.report().days == Days(chosen=DAYS[position], first=DAYS[0], last=DAYS[-1])


def test_profiles_with_no_year_take_a_date_of_any():
    assert choose_day(days_of_year(365), None, None, "2024-03-01", Notes()) == 59
    assert choose_day(days_of_year(366), None, None, "03-01", Notes()) == 60


def test_a_day_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="no whole day 2022-06-14; they cover 2023-06-14 to 2024"):
        choose_day(DAYS, PV, DEMAND, "2022-06-14", Notes())


@pytest.mark.parametrize("date", ["15/06/2024", "13-01", "2023-02-29", "June", ""])
def test_a_date_must_be_one(date):
    with pytest.raises(InputError, match="date: must be a day as YYYY-MM-DD or MM-DD"):
        import_options(date=date)


def test_a_date_that_nothing_can_use_is_said():
    assert "The date 02-29 was not used" in str(import_feeder("street", date="2-29")[1])
