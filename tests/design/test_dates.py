"""Dates in zones, as text and far away; and times that differ only by rounding."""

import pandas as pd
import pytest

from cclogit import DataError, design
from tests.helpers import quiet

MARCH = pd.DataFrame({"date": pd.date_range("2023-03-01", periods=31), "day": range(1, 32)})
NEW_YORK = MARCH.assign(date=MARCH["date"].dt.tz_localize("America/New_York"))


def days_of(events, exposures):
    return design.case_crossover(pd.DataFrame({"date": events}), exposures).query("case == 1")["day"].tolist()


@pytest.mark.parametrize("exposures", [NEW_YORK, NEW_YORK.astype({"date": str})], ids=["zone", "offsets"])
@pytest.mark.parametrize("as_text", [False, True])
def test_an_event_falls_on_the_day_of_the_exposures_zone(exposures, as_text):
    """The clocks went forward on the 12th, so 04:30 UTC is before midnight until then, and after it from then on."""
    events = pd.Series(pd.to_datetime(["2023-03-13 04:30", "2023-03-12 04:30", "2023-03-15 02:00"], utc=True))
    assert days_of(events.astype(str) if as_text else events, exposures) == [13, 11, 14]


def test_without_two_zones_each_date_is_read_on_its_own_clock():
    assert days_of(["2023-03-10T23:30-05:00", "2023-03-20T00:30+09:00"], MARCH) == [10, 20]
    assert days_of(["2023-03-10 23:30"], NEW_YORK) == [10]


@pytest.mark.parametrize(
    "text", ["2023-03", "2023", "NaT", "nan", "today", "2023-02-30", "03/04/2023", "2023-03-01T10:00Z"]
)
def test_text_that_is_no_day_like_the_others_is_refused(text):
    with pytest.raises(DataError, match="'date' holds"):
        days_of([text, "2023-03-14"], MARCH)


def test_far_dates_do_not_wrap():
    exposures = MARCH.assign(date=[f"2500-03-{day:02d}" for day in MARCH["day"]])
    sets = design.case_crossover(pd.DataFrame({"date": ["2500-03-14"]}), exposures)
    assert sets["date"].dt.year.unique().tolist() == [2500]


def test_keys_of_other_types_and_headers_with_spaces_still_match():
    sets = design.case_crossover(
        pd.DataFrame({"date ": ["2023-03-14"], "city": ["7"]}), MARCH.assign(city=7.0), on="city"
    )
    assert sets["day"].tolist() == sets["date "].dt.day.tolist() == [14, 7, 21, 28]


@pytest.mark.parametrize("entry", [pd.to_timedelta([0, 1], "D"), pd.to_datetime(["2020-01-01"] * 2, utc=True), [0, 1]])
def test_entry_and_exit_must_be_on_one_scale(entry):
    cohort = pd.DataFrame({"entry": entry, "exit": pd.to_datetime(["2021-01-01", "2022-01-01"]), "ill": [1, 0]})
    with pytest.raises(DataError, match="one time scale"):
        design.sample_risk_sets(cohort, entry="entry", exit="exit", event="ill")


def test_times_tied_up_to_rounding_are_tied():
    cohort = pd.DataFrame({"entry": [0, 0, 0, 66.1 - 60, 0], "exit": [6.1, 66.1 - 60, 2020.1 - 2014, 9, 6.0999999]})
    with quiet():
        drawn = design.sample_risk_sets(
            cohort.assign(ill=[1, 0, 0, 0, 0]), entry="entry", exit="exit", event="ill", controls=4
        )
    assert drawn.index.tolist() == [0, 1, 2]


def test_a_caliper_in_days_is_as_wide_across_a_change_of_the_clocks():
    born = pd.to_datetime(["2023-10-28", "2023-10-30", "2023-10-31"]).tz_localize("Europe/London")
    with quiet():
        drawn = design.match_controls(
            pd.DataFrame({"case": [1, 0, 0], "born": born}), case="case", controls=2, caliper={"born": 2}
        )
    assert drawn.index.tolist() == [0, 1]


def test_a_time_that_stands_for_never_ties_no_others():
    cohort = pd.DataFrame({"exit": [5.0, 4.5, 4.999, 6.5, 1e15], "ill": [1, 0, 0, 0, 0]})
    with quiet():
        assert sorted(design.sample_risk_sets(cohort, exit="exit", event="ill", controls=4).index) == [0, 3, 4]
