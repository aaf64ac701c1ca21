from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scr_core.readers.values.spans import Spans
from tests.readers.looking import codes, effort, fates, finding, seen
from tests.readers.samples import BASIC, CAPTURES, RECORDS, STATIONS, TRAPS

INTERVALS = st.lists(st.tuples(st.integers(0, 2), st.integers(-9, 9), st.integers(-9, 9)), max_size=8)


@given(INTERVALS, INTERVALS)
def test_spans_agree_with_sets(on, off):
    def points(intervals):
        return {(key, t) for key, start, end in intervals for t in range(start, end)}

    def spans(intervals):
        return Spans.of(*np.array(intervals, np.int64).reshape(-1, 3).T)

    left = spans(on).minus(spans(off))
    assert points(zip(left.key, left.start, left.end, strict=True)) == points(on) - points(off)
    key, time = (axis.ravel() for axis in np.mgrid[0:3, -9:9])
    moment, found = left.nearest(key, time, time - 2, time + 3)
    for n in range(len(key)):
        near = [
            t for t in time[n] + np.array([0, 1, 2, 3, -1, -2]) if (key[n], t) in points(on) - points(off)
        ]
        assert ([moment[n]] if found[n] else []) == near[:1]


def test_a_late_start_and_part_days(folder):
    imported = folder.read(
        RECORDS, STATIONS.replace("0,2021-03-01,2021-03-10\nC", "0,2021-03-03 18:00,2021-03-09 12:00\nC")
    )
    assert effort(imported, "B") == [0, 0, 0.25, 1, 1, 1, 1, 1, 0.5, 0]


def test_breakdowns_from_a_table_or_from_the_row(folder):
    expected = [1, 1, 0, 0, 0, 1, 1, 1, 1, 1]
    assert effort(folder.read(outages="Station,From,To\na,2021-03-03,2021-03-05\n"), "A") == expected
    stations = STATIONS.replace("End\n", "End,Problem1_from,Problem1_to\n").replace(
        "10\nB", "10,2021-03-03,2021-03-05\nB"
    )
    assert effort(folder.read(RECORDS, stations), "A") == expected
    assert folder.refusal("unknown_detector", outages="Station,From,To\nZ,2021-03-03,2021-03-05\n").rows == (
        2,
    )


def test_a_camera_that_failed_on_the_day_of_its_last_photograph(folder):
    imported = folder.read(outages="Station,From,To\nA,2021-03-02,\n")
    assert effort(imported, "A") == [1, 0.5, 0, 0, 0, 0, 0, 0, 0, 0]
    assert seen(imported) == BASIC
    assert {"outage", "outage_day"} <= codes(imported)


def test_a_moved_detector_is_two_detectors(folder):
    stations = STATIONS.replace(
        "B,1000,0,2021-03-01,2021-03-10", "B,2000,0,2021-03-03,2021-03-10\nB,1000,0,2021-03-01,2021-03-03"
    )
    imported = folder.read(RECORDS, stations)
    assert ("T1", "B (2)", 4) in seen(imported)
    assert (effort(imported, "B")[:4], effort(imported, "B (2)")[:4]) == ([1, 1, 0.5, 0], [0, 0, 0.5, 1])


def test_a_detector_in_two_places_at_once_is_refused(folder):
    assert folder.refusal(
        "duplicate_detector", RECORDS, STATIONS + "B,2000,0,2021-03-02,2021-03-09\n"
    ).rows == (3, 5)
    assert folder.refusal("duplicate_detector", CAPTURES, TRAPS + "B,2000,0\n").rows == (3, 5)


def test_a_station_with_two_cameras_runs_while_either_does(folder):
    stations = (
        "Station,Camera,x,y,Start,End\nA,1,0,0,2021-03-01,2021-03-06\na,2,4,0,2021-03-04,2021-03-08\n"
        "B,1,1002,0,2021-03-01,2021-03-10\n"
    )
    outages = "Station,Camera,From,To\nA,1,2021-03-03,2021-03-05\n"
    imported = folder.read(RECORDS.replace(",C,", ",A,"), stations, outages=outages)
    assert effort(imported, "A") == [1, 1, 0, 1, 1, 1, 1, 1, 0, 0]
    assert imported.survey.sessions[0].detectors.xy.tolist() == [[2, 0], [1002, 0]]


def test_overlapping_deployments_count_once(folder):
    assert effort(folder.read(RECORDS, STATIONS + "A,0,0,2021-03-05,2021-03-10\n"), "A") == [1] * 10


def test_an_occasion_on_which_nothing_ran_keeps_its_place(folder):
    imported = folder.read(
        outages="Station,From,To\n" + "".join(f"{name},2021-03-03,2021-03-03\n" for name in "ABC")
    )
    assert seen(imported) == BASIC
    assert "1 occasion" in finding(imported, "idle_occasions").message


def test_a_shorter_last_occasion(folder):
    imported = folder.read(occasion_days=4)
    assert effort(imported, "A") == [1, 1, 0.5]
    assert seen(imported) == [("T1", "A", 1), ("T1", "B", 1), ("T2", "C", 2)]


def test_a_detection_when_its_detector_was_off(folder):
    records = RECORDS + "T2,A,2021-03-12 10:00\n"
    assert folder.refusal("off_effort", records).rows == (5,)
    imported = folder.answered("off_effort", 0, records)
    assert (seen(imported), fates(imported)[5]) == (BASIC, "left out")
    assert folder.refusal(
        "off_effort", CAPTURES, "trap,x,y,1,2,3\nA,0,0,1,1,1\nB,900,0,1,0,1\nC,0,900,1,1,1\n"
    ).rows == (3,)


def test_from_noon_one_night_is_one_occasion(folder):
    records = "Animal,Station,Date\nT1,A,2021-03-01 22:00\nT1,B,2021-03-02 03:00\nT1,C,2021-03-02 13:00\n"
    stations = STATIONS.replace("03-01", "03-01 12:00").replace("03-10", "03-04 12:00")
    imported = folder.read(records, stations, day_starts_at=12)
    assert seen(imported) == [("T1", "A", 1), ("T1", "B", 1), ("T1", "C", 2)]
    assert effort(imported, "A") == [1, 1, 1]


def test_a_window_of_dates(folder):
    imported = folder.read(first_day=date(2021, 3, 4), last_day=date(2021, 3, 6))
    assert (seen(imported), effort(imported, "A")) == ([("T1", "B", 1), ("T2", "C", 2)], [1, 1, 1])
    assert fates(imported)[2] == "left out"


def test_detectors_without_dates_are_assumed_to_run_and_that_is_said(folder):
    imported = folder.read(RECORDS, TRAPS)
    assert effort(imported, "C") == [1] * 4
    assert finding(imported, "assumed_effort").severity == "warning"


def test_missing_or_backward_deployment_dates(folder):
    assert folder.refusal("bad_date", RECORDS, STATIONS + "D,9,900,2021-03-01,\n").rows == (5,)
    assert folder.refusal("bad_date", RECORDS, STATIONS + "D,9,900,2021-03-05,2021-03-04\n").rows == (5,)


def test_stations_that_never_ran_have_no_effort(folder):
    imported = folder.read(RECORDS, STATIONS + "D,900,900,,\n")
    assert effort(imported, "D") == [0] * 10
    assert finding(imported, "never_ran").rows == (5,)


VISITS = "Snag,Date\nA,2021-06-01\nA,2021-06-08\nA,2021-06-18\nB,2021-06-09\nB,2021-06-17\n"
SAMPLES = (
    "Sample,Genotype,Snag,Collected\ns1,B1,A,2021-06-08\ns2,B1,B,2021-06-17\ns3,,A,2021-06-18\n"
    "s4,B2,A,2021-06-18\n"
)


@pytest.mark.parametrize("wide", [False, True])
def test_a_hair_sample_belongs_to_the_interval_that_ends_with_its_visit(folder, wide):
    snags = "Snag,x,y,Set,Visit1,Visit2\nA,0,0,2021-06-01,2021-06-08,2021-06-18\nB,1000,0,2021-06-09,,2021-06-17\n"
    imported = folder.read(SAMPLES, snags) if wide else folder.read(SAMPLES, TRAPS, visits=VISITS)
    assert seen(imported) == [("B1", "A", 1), ("B1", "B", 2), ("B2", "A", 2)]
    assert (effort(imported, "A"), effort(imported, "B")) == ([7, 10], [0, 8])
    assert fates(imported)[4] == "left out"


def test_hair_samples_on_other_days(folder):
    assert finding(folder.read(SAMPLES + "s5,B2,B,2021-06-15\n", TRAPS, visits=VISITS), "no_visit").rows == (
        6,
    )
    assert folder.refusal("off_effort", SAMPLES + "s5,B2,B,2021-06-09\n", TRAPS, visits=VISITS).rows == (6,)
    assert "no_visits" in codes(folder.read(SAMPLES, TRAPS))


def test_a_snag_that_was_down_loses_those_nights(folder):
    imported = folder.read(SAMPLES, TRAPS, visits=VISITS, outages="Snag,From,To\nA,2021-06-10,2021-06-12\n")
    assert effort(imported, "A") == [7, 7]


def test_the_winter_between_two_seasons_of_visits_is_no_effort(folder):
    later = "A,2022-06-01\nA,2022-06-06\n"
    imported = folder.read(SAMPLES + "s6,B1,A,2022-06-06\n", TRAPS, visits=VISITS + later, sessions_by="year")
    assert (effort(imported, "A", 0), effort(imported, "A", 1)) == ([7, 10], [5])


@pytest.mark.parametrize(
    "traps",
    [
        "trap,x,y\nA,0,0,1,1,1,0\nB,900,0,0,1,1,1\nC,0,900,1,1,1,1\n",
        "trap,x,y,Usage\nA,0,0,1,1,1,0\nB,900,0,0,1,1,1\nC,0,900,1,1,1,1\n",
        "trap,x,y,X1,X2,X3,X4\nA,0,0,1,1,1,NA\nB,900,0,,1,1,1\nC,0,900,1,1,1,1\n",
        "trap,x,y,usage\nA,0,0,1110\nB,900,0,0111\nC,0,900,1111\n",
        "A 0 0 1110\nB 900 0 0111\nC 0 900 1111\n",
        "trap,x,y,occasion\nA,0,0,1\nB,900,0,2\nB,900,0,3\nB,900,0,4\nC,0,900,3\n",
    ],
)
def test_usage_columns(folder, traps):
    assert effort(folder.read(CAPTURES, traps), "B") == [0, 1, 1, 1]


def test_usage_that_lost_its_leading_zeros_is_refused(folder):
    assert folder.refusal("usage", CAPTURES, "A 0 0 1110\nB 900 0 111\nC 0 900 1111\n").rows == (2,)


def test_usage_columns_headed_by_dates(folder):
    days = ",".join(f"2021-03-0{day}" for day in range(1, 6))
    imported = folder.read(
        RECORDS, f"Station,x,y,{days}\nA,0,0,0.5,1,1,1,1\nB,900,0,NA,1,1,1,1\nC,0,900,1,1,1,1,1\n"
    )
    assert (seen(imported), effort(imported, "A")) == (BASIC, [0.5, 1, 1, 1, 1])


def test_detector_covariates_also_by_occasion(folder):
    traps = (
        "trap,x,y,On trail,height,lure_1,lure_2,lure_3\nA,0,0,Yes,1.5,0,1,1\nB,900,0,yes,,0,0,1\n"
        "C,0,900,no,2,1,1,0\n"
    )
    covariates = folder.read(CAPTURES, traps).survey.sessions[0].detectors.covariates
    assert covariates["On_trail"].tolist() == ["Yes", "Yes", "no"]
    np.testing.assert_array_equal(covariates["height"], [1.5, np.nan, 2])
    assert covariates["lure"].tolist() == [[0, 1, 1], [0, 0, 1], [1, 1, 0]]


def test_a_covariate_that_changes_between_deployments(folder):
    stations = (
        "Station,x,y,Start,End,bait\nA,0,0,2021-03-01,2021-03-02,none\nA,0,0,2021-03-03,2021-03-04,fish\n"
    )
    imported = folder.read("Animal,Station,Date\nT1,A,2021-03-02\n", stations)
    assert imported.survey.sessions[0].detectors.covariates["bait"].tolist() == [
        ["none", "none", "fish", "fish"]
    ]


def test_occasion_numbers(folder):
    assert folder.refusal("occasion", CAPTURES + "T2,A,0\nT2,A,1.5\n", TRAPS).rows == (5, 6)
    assert folder.refusal("limit", CAPTURES + "T2,A,20210304\n", TRAPS).rows == (5,)
    assert len(effort(folder.read(CAPTURES + "unknown,A,5\n", TRAPS), "A")) == 5


def test_switches_under_unknown_headers_are_pointed_out(folder):
    traps = (
        TRAPS.replace("\n", ",1,1,1,0,1\n")
        .replace("y,1,1,1,0,1", "y,Jan,Feb,Mar,Apr,May,Jun")
        .replace("1\n", "1,1\n")
    )
    assert finding(folder.read(CAPTURES, traps), "usage").severity == "warning"


BREAKDOWN = "Station,From,To\nA,2021-03-03,2021-03-04\n"


def test_breakdowns_that_cannot_be_applied_are_refused(folder):
    days = ",".join(f"2021-03-0{day}" for day in range(1, 6))
    stations = f"Station,x,y,{days}\nA,0,0,1,1,1,1,1\nB,900,0,1,1,1,1,1\nC,0,900,1,1,1,1,1\n"
    folder.refusal("usage", RECORDS, stations, outages=BREAKDOWN)
    folder.refusal("usage", CAPTURES, TRAPS, outages=BREAKDOWN)


def test_a_breakdown_outside_its_deployment_is_pointed_out(folder):
    assert finding(folder.read(outages=BREAKDOWN + "B,2012-03-05,2012-03-06\n"), "outage").rows == (3,)


def test_effort_that_the_dates_override_is_pointed_out(folder):
    def with_columns(headers, *cells):
        return "".join(f"{a},{b}\n" for a, b in zip(STATIONS.splitlines(), (headers, *cells), strict=True))

    assert finding(folder.read(RECORDS, with_columns("1,2", "1,1", "1,0", "1,1")), "unused_effort").rows == (
        3,
    )
    assert finding(folder.read(RECORDS, with_columns("Trap nights", 9, 10, 4)), "unused_effort").rows == (4,)


def test_usage_columns_that_start_late_are_pointed_out(folder):
    rows = "A,0,0,1,1,1\nB,900,0,1,1,1\nC,0,900,1,1,1\n"
    assert "“2”" in finding(folder.read(CAPTURES, "trap,x,y,2,3,4\n" + rows), "usage").message
    assert "usage" not in codes(folder.read(CAPTURES, "trap,x,y,V4,V5,V6\n" + rows))
