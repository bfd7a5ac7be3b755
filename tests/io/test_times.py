import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import jaxmurphy as jm
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.io.frame_table import FrameTable
from jaxmurphy.io.parse_dates import looks_like_dates
from jaxmurphy.io.read_table import open_table

ZONE = "Europe/Berlin"
# The clocks go back at 01:00 UTC.
HOURS = pd.date_range("2021-10-30 21:00", periods=8, freq="h")
LOCAL = HOURS.tz_localize("UTC").tz_convert(ZONE)
DAYS = pd.date_range("2021-10-29", periods=5)


@pytest.fixture
def opened(tmp_path):
    def opened(times, form="csv", site="a", **options):
        frame = pd.DataFrame({"t": times, "site": site, "y": np.arange(len(times)) / 2})
        if form == "frame":
            return FrameTable.of(frame, "the table", FileOptions(**options))
        getattr(frame, f"to_{form}")(tmp_path / "t.xlsx", index=False)
        return open_table(tmp_path / "t.xlsx", FileOptions(**options))

    return opened


@pytest.mark.parametrize("form", ["csv", "parquet", "frame"])
def test_zoned_times_are_in_utc_but_dates_keep_their_day(opened, form):
    for times, options, expected, zoned in [
        (LOCAL, {}, HOURS, True),
        (LOCAL, {"time_zone": "Asia/Tokyo"}, HOURS, True),
        (LOCAL.tz_localize(None), {"time_zone": ZONE}, HOURS, True),
        (HOURS.tz_localize("UTC"), {}, HOURS, True),
        (HOURS, {}, HOURS, False),
        (HOURS, {"time_zone": "-03:30"}, HOURS + pd.Timedelta("210min"), True),
        (DAYS.tz_localize(ZONE), {}, DAYS, True),
        (DAYS, {"time_zone": "europe/berlin"}, DAYS, True),
        ([1, 2, 3], {"time_zone": ZONE}, [1, 2, 3], True),
    ]:
        table = opened(times, form, **options)
        assert list(table.times("t")) == list(expected)
        assert table.is_zoned("t") == zoned
    midnights = opened(DAYS.tz_localize(ZONE), form)
    assert midnights.clock("t").is_dated
    assert list(midnights.instants("t")) == list(DAYS.tz_localize(ZONE).tz_convert(None))


def test_a_frame_may_hold_zones_as_objects_or_in_arrow(opened):
    for kind in object, pd.ArrowDtype(pa.timestamp("us", ZONE)):
        assert list(opened(pd.Series(LOCAL).astype(kind), "frame").times("t")) == list(HOURS)


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%S.%f%z", "%d/%m/%Y %H:%M %z", "%b %d, %Y %I:%M %p GMT%z", "%Y-%m-%d %H%z"],
)
def test_the_spellings_of_a_zone(opened, spelling):
    table = opened(LOCAL.strftime(spelling))
    assert looks_like_dates(table.labels("t"))
    assert list(table.times("t")) == list(HOURS)


def test_times_with_and_without_a_zone_in_one_column(opened):
    mixed = ["2021-06-01 10:00+02:00", "2021-06-01 11:00"]
    with pytest.raises(jm.InputError, match=r"row 3.*states no zone.*--time-zone"):
        opened(mixed).times("t")
    assert list(opened(mixed, time_zone=ZONE).times("t").dt.hour) == [8, 9]
    assert list(opened(["2021-06-01 10:00Z", mixed[1]]).times("t").dt.hour) == [10, 11]


@pytest.mark.parametrize("step", ["h", "15min"])
def test_the_order_of_the_rows_settles_the_hour_that_repeats(opened, step):
    utc = pd.date_range(HOURS[0], HOURS[-1], freq=step)
    for times, site in [
        (utc[::-1], "a"),
        (utc.append(utc), np.repeat(["a", "b"], len(utc))),
        (utc.repeat(2), ["a", "b"] * len(utc)),
    ]:
        clock = times.tz_localize("UTC").tz_convert(ZONE).tz_localize(None)
        assert list(opened(clock, site=site, time_zone=ZONE).times("t")) == list(times)


def test_a_clock_time_that_is_not_one_moment_is_an_error(opened):
    clock = LOCAL.tz_localize(None)
    for times, site in [
        (clock.unique(), "a"),
        (clock.unique().repeat(2), ["a", "b"] * 7),
        (clock.repeat(2), list("ababab" + "aabb" + "ababab")),
        (clock[[7, 3, 4, 0]], "a"),
    ]:
        with pytest.raises(jm.InputError, match=r'row \d, column "t".*02:00:00" comes twice'):
            opened(times, site=site, time_zone=ZONE).times("t")
    with pytest.raises(jm.InputError, match=r"row 3.*clocks skip.*--time-zone"):
        opened(["2021-03-28 01:30", "2021-03-28 02:30"], time_zone=ZONE).times("t")


def test_read_table_takes_a_zone_and_checks_its_name(tmp_path):
    (path := tmp_path / "t.csv").write_text("t,y\n2021-06-01 10:00,1\n2021-06-01 11:00,2\n")
    assert list(jm.read_table(path, time="t", time_zone=ZONE)["t"].dt.hour) == [8, 9]
    for name, message in ("Berlin", f'Did you mean "{ZONE}"'), ("", "no time zone"), (2, "a name"):
        with pytest.raises(jm.InputError, match=message):
            jm.read_table(path, time_zone=name)


@pytest.mark.parametrize("form", ["csv", "excel", "parquet", "frame"])
@pytest.mark.parametrize("spelling", ["%Y.%m", "%m.%Y"])
def test_months_saved_as_numbers(opened, form, spelling):
    months = pd.date_range("2019-08", "2021-02", freq="MS")
    assert list(opened(months.strftime(spelling).astype(float), form).times("t")) == list(months)


def test_numbers_that_only_resemble_months(opened):
    for years in [2015, 2015.25, 2015.5], [2015.05, 2015.1, 2015.15], [1.2, 2.2, 3.2]:
        assert list(opened(years).times("t")) == years
    assert list(opened([2015.1, 2015.2, 2015.4]).times("t").dt.month) == [1, 2, 4]
    assert list(opened([2015.1, 2015.11, 2015.12]).times("t").dt.month) == [10, 11, 12]
    assert opened(["2015.1", "2015.9", "2015.10"]).labels("t").is_unique
    with pytest.raises(jm.InputError, match=r'row 2.*"2015.1" may be January or October'):
        opened([2015.1, 2015.9, 2015.1, 2015.11]).times("t")


def test_the_date_order_applies_to_names_of_months(opened):
    days = pd.bdate_range("2023-01-20", periods=30)
    for times in days, days[np.random.default_rng(0).permutation(30)], days.delete(range(3, 9)):
        labels = times.strftime("%y-%b-%d")
        assert list(opened(labels, date_order="ymd").times("t")) == list(times)
        with pytest.raises(jm.InputError, match=r"order dmy.*2023 in the order ymd.*--date-order"):
            opened(labels).times("t")
    assert opened(days.strftime("%y-%b-%d"), date_order="dmy").times("t")[0].year == 2020
    assert list(opened(days.strftime("%d-%b-%Y"), date_order="ymd").times("t")) == list(days)
    with pytest.raises(jm.InputError, match=r'"31-Feb-24" is not a date in the order dmy'):
        opened(["28-Feb-24", "31-Feb-24"]).times("t")


@pytest.mark.parametrize("between", [" - ", " to ", "/"])
def test_a_span_is_read_as_its_start(opened, between):
    form = "%Y-%m-%d %H:%M" if between == "/" else "%d %b %Y %H:%M"
    spans = HOURS.strftime(form) + between + (HOURS + pd.Timedelta("1h")).strftime(form)
    assert looks_like_dates(pd.Series(spans))
    assert list(opened(spans).times("t")) == list(HOURS)


@pytest.mark.parametrize("month", ["2021 Jun", "2021-06"])
def test_among_month_ends_a_month_is_its_end(opened, month):
    assert opened([month, "2021-06-30", "2021-07-31"]).times("t").dt.day.tolist() == [30, 30, 31]
    assert opened([month, "2021-06-30", "2021-07-15"]).times("t").dt.day.tolist() == [1, 30, 15]


@pytest.mark.parametrize("step", ["D", "B", "W", "MS", "ME", "QS", "YE"])
def test_the_day_comes_before_the_name_of_a_month_by_default(opened, step):
    times = pd.date_range("2003-01-01", periods=20, freq=step)
    assert list(opened(times.strftime("%d-%b-%y")).times("t")) == list(times)


@pytest.mark.parametrize("spelling", ["%Y%m%d %H:%M", "%d%m%Y %I:%M %p"])
def test_a_date_without_separators_keeps_its_time_of_day(opened, spelling):
    assert list(opened(HOURS.strftime(spelling)).times("t")) == list(HOURS)
