"""The field time, in each way that a logger writes it, as the lengths of the intervals."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riccatigen import Problem, build

pytestmark = pytest.mark.filterwarnings("error")

NOISE = {"cov_w": 0.1, "cov_v": 0.2, "cov_prior": 1}


def estimator(time, y, sample_time=None):
    """Of a state that decays at the rate 0.001."""
    data = NOISE | {"A": -0.001, "C": 1, "y": y, "time": time}
    return Problem("probe", "mhe", data=data, continuous=True, sample_time=sample_time)


def lengths(problem):
    return np.log(problem.data["A"].ravel()) / -0.001


@pytest.fixture
def log(saved):
    def read(*times, header="when", sample_time=None, columns=("when",), **settings):
        path = saved(f"{header};level\n" + "".join(f"{time};1.5\n" for time in times))
        time = {"file": path, **settings} | ({"columns": columns} if columns else {})
        return lengths(estimator(time, {"file": path, "columns": ["level"]}, sample_time))

    return read


@pytest.mark.parametrize(
    "times",
    [
        ("2024-03-05 10:00:00", "2024-03-05 10:00:36", "2024-03-05 10:01:48"),
        ("2024-03-31T01:59:30+01:00", "2024-03-31T03:00:06+02:00", "2024-03-31T01:01:18Z"),
        ("2024-03-31 01:59:30 +0100", "2024-03-31 03:00:06 +0200", "2024-03-31 3:01:18 +0200"),
        ("2024-03-05 10:00:00 UTC", "2024-03-05 10:00:36 UTC", "2024-03-05 10:01:48 UTC"),
        ("01.02.2024 23:59:30,5", "02.02.2024 00:00:06,5", "02.02.2024 00:01:18,5"),
        ("2/13/2024 11:59:30 PM", "2/14/2024 12:00:06 AM", "2/14/2024 12:01:18 AM"),
        ("01/02/2024 10:00:00", "01/02/2024 10:00:36", "01/02/2024 10:01:48"),
        ("01/02/2024 23:59:00", "01/02/2024 23:59:36", "02/02/2024 00:00:48"),
        ("01/02/2024 23:59:00", "01/02/2024 23:59:36", "01/03/2024 00:00:48"),
        ("29-Feb-2024 23:59:30", "01-Mar-2024 00:00:06", "01-Mar-2024 00:01:18"),
        ("Sun, Dec 31, 2023 23:59:30", "Mon, Jan 1, 2024 00:00:06", "Mon, Jan 1, 2024 00:01:18"),
        ("23:59:30", "00:00:06", "00:01:18"),
        ("0 days 23:59:30", "1 days 00:00:06", "1 days 00:01:18"),
        ("00:59.5", "01:35.5", "02:47.5"),
    ],
    ids=lambda times: times[0],
)
def test_dates_need_no_unit(log, times):
    assert_allclose(log(*times), [36, 72], 1e-9)


@pytest.mark.parametrize(
    ("unit", "times"),
    [
        ("h", (0, 0.01, 0.03)),
        ("min", (1, 1.6, 2.8)),
        ("s", ("10:00", "10:36", "11:48")),
        ("ms", (1709632800001, 1709632836001, 1709632908001)),
        ("ns", (1709632800000000127, 1709632836000000127, 1709632908000000127)),
    ],
)
def test_a_unit_converts_to_seconds(log, unit, times):
    assert_allclose(log(*times, unit=unit, sample_time=60), [36, 72], 1e-12)


def test_numbers_stay_as_they_are_with_a_warning_if_they_are_far_from_the_sample_time(log):
    assert_allclose(log(0, 0.01, 0.03), [0.01, 0.02])
    with pytest.warns(UserWarning, match="far from the sample time of 60.*unit"):
        assert_allclose(log(0, 0.01, 0.03, sample_time=60), [0.01, 0.02])


@pytest.mark.parametrize("columns", [(), ("Time",), ("Date", "Time")])
def test_a_time_of_day_brings_its_date(log, columns):
    times = "05.03.2024;10:00:00", "06.03.2024;10:00:36", "06.03.2024;10:01:48"
    assert_allclose(log(*times, header="Date;Time", columns=columns), [86436, 72], 1e-9)


def test_a_file_alone_gives_its_time_column_and_not_its_measurement(log):
    assert_allclose(log(0, 1, 3, header="Run time", columns=()), [1, 2])


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("01/02/2024 10:00", "02/02/2024 10:00"), "line 3: in '02/02/2024', nothing tells the day from the month"),
        (("10:00", "10:05"), "could end in minutes or in seconds"),
        (("2024-10-27 02:59:00 CEST", "2024-10-27 02:01:00 CET"), "line 3: .* another time zone"),
        (("2024-02-28", "2024-02-30"), "line 3: '2024-02-30' is no date"),
        (("2024-02-28", ""), "line 3: '' is no date"),
        ((0, 1, "", 3), "line 4 has no value for 'when'"),
        ((0, 2, 1), "line 4: the time goes back"),
        ((1, 1, 1), "time must rise"),
    ],
)
def test_a_doubtful_or_wrong_time_is_refused_by_its_line(log, times, words):
    with pytest.raises(ValueError, match=words):
        log(*times)


def test_only_times_have_a_unit(tanks, saved, refused):
    assert "unit is for time and dt" in refused(tanks, {"y": {"file": saved("1,2\n3,4\n"), "unit": "ms"}})


def test_dates_in_python():
    start = datetime.datetime(2024, 3, 5)
    moments = [start + datetime.timedelta(0, seconds) for seconds in (0, 36, 108)]
    for time in (moments, np.array(moments, "datetime64[ms]")):
        assert_allclose(lengths(estimator(time, [1, 2, 3])), [36, 72])


def test_a_clock_that_is_too_coarse_is_warned_of(log):
    with pytest.warns(UserWarning, match="too coarse"):
        log(0, 0, 0, 1, 1, 1)


@pytest.mark.parametrize("times", [(0, 1, 1, 2), (0, 0, 1, 2)])
def test_two_samples_may_have_one_time(log, times):
    assert_allclose(log(*times), np.diff(times), atol=1e-12)


@pytest.mark.slow
def test_a_models_state_stands_still_over_an_empty_interval():
    model = {"states": ["x"], "ode": ["-0.001 * x"], "outputs": ["x"]}
    y, time = [1, 0.4, 0.4, 0.1], [0, 100, 100, 200]
    found = build(Problem("probe", "nmhe", model=model, data=NOISE | {"y": y, "time": time})).solve()
    assert_allclose(found.x, build(estimator(time, y)).solve().x, 1e-6)


def test_a_spreadsheets_count_of_days_is_pointed_out(log):
    serials = [45356.5 + seconds / 86400 for seconds in (0, 36, 108)]
    assert_allclose(log(*serials, unit="d"), [36, 72], 1e-7)
    with pytest.warns(UserWarning, match='unit = "d"'):
        log(*serials)
    assert_allclose(log(45356.5, 45356.51, 45356.52), [0.01, 0.01])
