from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scr_core.readers.importing import read_survey
from scr_core.readers.values.dates import NEVER, parse_dates, seconds_of
from scr_core.readers.values.labels import texts
from tests.readers.building import answer
from tests.readers.looking import effort, finding, seen
from tests.readers.samples import BASIC, RECORDS, STATIONS, TRAPS

FORMATS = {
    "%Y-%m-%dT%H:%M:%S": "ymd",
    "%Y:%m:%d %H:%M:%S": "ymd",
    "%Y%m%d_%H%M%S": "ymd",
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%d.%m.%y %H.%M.%S": "dmy",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%y-%m-%d %H:%M:%S": "ymd",
    "%d-%b-%y %H:%M:%S": "dmy",
    "%A, %B %d, %Y %H:%M:%S": "dmy",
}


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)), min_size=1),
    st.sampled_from(sorted(FORMATS)),
)
def test_the_parser_agrees_with_strptime(moments, form):
    cells = [moment.strftime(form) for moment in moments]
    expected = [seconds_of(datetime.strptime(cell, form)) for cell in cells]
    assert parse_dates(texts(cells)).seconds(FORMATS[form]).tolist() == expected


@pytest.mark.parametrize(
    "cell",
    [
        "44257.5",
        "44257,5",
        "2 mars 2021 12h00",
        "2nd March 2021 12 pm",
        "2 de marzo de 2021 12:00",
        " 2021/3/2 12:00 ",
    ],
)
def test_other_spellings(cell):
    assert parse_dates(texts([cell])).seconds("dmy")[0] == seconds_of(datetime(2021, 3, 2, 12))


@pytest.mark.parametrize(
    "cell", ["2021-02-29", "2021-13-01", "2021-03-02 25:00", "31/04/2021", "12", "0202-03-02", "soon"]
)
def test_impossible_dates(cell):
    assert parse_dates(texts([cell])).seconds("dmy")[0] == NEVER


def slashed(text, form):
    for day in range(1, 11):
        text = text.replace(f"2021-03-{day:02}", datetime(2021, 3, day).strftime(form))
    return text


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%y/%m/%d"])
def test_order_is_decided_by_the_deployments(folder, form):
    assert seen(folder.read(slashed(RECORDS, form))) == BASIC


def test_the_deployments_order_is_decided_by_the_records(folder):
    stations = STATIONS.replace("2021-03-01", "01/03/2021").replace("2021-03-10", "01/04/2021")
    assert len(effort(folder.read(RECORDS, stations), "A")) == 32


def test_order_is_decided_by_the_whole_column(folder):
    imported = folder.read("Animal,Station,Date\nT1,A,03/04/2021\nT1,B,03/14/2021\n", TRAPS)
    assert seen(imported) == [("T1", "A", 1), ("T1", "B", 11)]


def test_an_open_order_is_asked_about_and_saved(folder):
    records = "Animal,Station,Date\nT1,A,03/04/2021\nT1,B,03/05/2021\n"
    assert folder.refusal("ambiguous_date", records, TRAPS).rows == (2,)
    study = answer(folder.study(records, TRAPS), "ambiguous_date", 0)
    assert study.data.date_order == {"records.csv": "dmy"}
    assert seen(read_survey(study))[1] == ("T1", "B", 31)
    assert seen(folder.read(records, TRAPS, date_order="mdy"))[1] == ("T1", "B", 2)


def test_both_files_open_is_asked_about(folder):
    folder.refusal("ambiguous_date", slashed(RECORDS, "%d/%m/%Y"), slashed(STATIONS, "%d/%m/%Y"))


def test_mixed_orders_are_refused(folder):
    records = "Animal,Station,Date\nT1,A,13/03/2021\nT1,A,14/03/2021\nT1,B,03/15/2021\n"
    assert folder.refusal("bad_date", records, TRAPS).rows == (4,)


@pytest.mark.parametrize("clock", ["22:00", "10:00 PM", "0.916666667", "2200", "1899-12-31 22:00:00"])
def test_date_and_time_in_separate_columns(folder, clock):
    imported = folder.read(f"Animal,Station,Date,Time\nT1,A,2021-03-02,{clock}\n")
    assert str(imported.survey.sessions[0].detections.time[0]) == "2021-03-02T22:00:00"


def test_year_month_and_day_in_separate_columns(folder):
    assert seen(folder.read("Animal,Station,Year,Month,Day\nT1,A,2021,Mar,2\n")) == [("T1", "A", 2)]


def test_a_bare_date_on_the_day_of_set_up_counts(folder):
    stations = STATIONS.replace("A,0,0,2021-03-01", "A,0,0,2021-03-01 18:00")
    imported = folder.read("Animal,Station,Date\nT1,A,2021-03-01\n", stations)
    assert seen(imported) == [("T1", "A", 1)]
    assert effort(imported, "A")[:2] == [0.25, 1]


def test_time_zones(folder):
    stations = "Station,x,y,Start,End\nA,0,0,2021-03-01T00:00:00+05:30,2021-03-05T00:00:00+05:30\n"
    records = "Animal,Station,Date\nT1,A,2021-03-01T20:00:00Z\n"
    assert seen(folder.read(records, stations)) == [("T1", "A", 2)]
    assert effort(folder.read(records, stations, time_zone="Asia/Kolkata"), "A") == [1, 1, 1, 1]
    assert seen(folder.read(records, STATIONS, time_zone="-03:00")) == [("T1", "A", 1)]
    assert "Asia/Kolkata" in folder.refusal("time_zone", time_zone="Asia/Kolkatta").remedy


def test_a_clock_reset_is_named_and_can_be_shifted(folder):
    records = RECORDS + "T2,A,2000-01-02 03:00\n"
    assert folder.refusal("clock", records).rows == (5,)
    assert folder.refusal("clock", records, TRAPS).rows == (5,)
    rule = {"detector": "A", "showed": datetime(2000, 1, 1), "actual": datetime(2021, 3, 7, 22)}
    assert seen(folder.read(records, clock=[rule])) == sorted([*BASIC, ("T2", "A", 9)])


def test_a_clock_that_was_hours_out(folder):
    assert ("T1", "B", 5) in seen(folder.read(clock=[{"detector": "B", "hours": 12}]))


def test_excel_that_swapped_only_some_dates_is_noticed(folder):
    rows = [["T1", "A", datetime(2021, day, 3)] for day in (2, 4, 5)] + [
        ["T1", "B", f"{day}/03/2021"] for day in range(13, 19)
    ]
    name = folder.workbook("photos.xlsx", Photos=[["Animal", "Station", "Date"], *rows])
    assert finding(folder.read(name, TRAPS), "excel_swapped").rows == (2, 3, 4)


def test_a_mistyped_year_is_refused_before_it_takes_memory(folder):
    fault = folder.refusal(
        "limit", RECORDS, STATIONS.replace("B,1000,0,2021-03-01,2021", "B,1000,0,2021-03-01,2121")
    )
    assert (fault.file, fault.rows) == ("stations.csv", (3,))
    assert "year" in fault.remedy


def test_a_long_column_is_parsed_in_blocks():
    moments = [datetime(2020, 1, 1) + timedelta(minutes=7 * n) for n in range(100_010)]
    assert parse_dates(texts(map(str, moments))).seconds("ymd").tolist() == list(map(seconds_of, moments))
