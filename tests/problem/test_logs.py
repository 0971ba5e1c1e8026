"""Ordinary logs give the right values or a message, and an account of what was read."""

import gzip
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from riccatigen._files import blocks, disk, extent, grid
from riccatigen._files.account import DataWarning

pytestmark = pytest.mark.filterwarnings("error")

LOGS = Path(__file__).parent / "logs"
NAN = np.nan


@pytest.fixture
def level(tanks):
    """Reads a file as the y of one sensor."""

    def read(path, *columns, **settings):
        y = {"file": path, **settings} | ({"columns": columns} if columns else {})
        return tanks({"C": [1, 0], "y": y}).data["y"].ravel()

    return read


@pytest.mark.parametrize(
    ("name", "columns", "meant"),
    [
        ("status_column.csv", [], [NAN, 0.4, 0.5, NAN, 0.7, 0.8, 0.9]),
        ("status_column.csv", ["level"], [NAN, 0.4, 0.5, NAN, 0.7, 0.8, 0.9]),
        ("elapsed_time.csv", ["gps"], [NAN, NAN, 0.5, 0.6, 0.7]),
        ("elapsed_time.csv", [], [NAN, NAN, 0.5, 0.6, 0.7]),
        ("octave_range.txt", [], [0, 0.25, 0.5, 0.75, 1]),
        ("octave_two.txt", [2], [2.5, 2.6, 2.7]),
        ("wide_header.lvm", ["level"], [0.5, 0.6, 0.7]),
        ("oscilloscope.csv", ["CH1"], [0.1257, 0.6404, -0.5357]),
        ("indexed_name.csv", ["gyro_rad[0]"], [0.1257, 0.6404, -0.5357]),
        ("other_unit.csv", ["temp"], [20.5, 20.6, 20.7]),
        ("other_unit.csv", ["Temp [°C]"], [20.5, 20.6, 20.7]),
        ("with_object.mat", [], [1, 2, 3]),
        ("octave_zip.mat", [], [1, 2, 3]),
        ("r_write_table.csv", ["level"], [1.5, 1.6, 1.7]),
        ("booleans.csv", ["heater"], [1, 0, 1]),
        ("booleans.csv", [], [0.1257, 0.6404, -0.5357]),
    ],
)
def test_one_channel_of_a_log(level, name, columns, meant):
    assert_array_equal(level(LOGS / name, *columns), meant)


def test_octave_keeps_its_variables_apart(tanks):
    data = tanks({"B": np.eye(2), "u": LOGS / "octave_two.txt", "y": LOGS / "octave_two.txt"}).data
    assert_array_equal(data["y"], [[0.5, 2.5], [0.6, 2.6], [0.7, 2.7]])
    assert_array_equal(data["u"], [[1, 0], [1, 0]])


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("octave_sparse.txt", np.diag([0.9, 0.8, 0.7])),
        ("pandas_matrix.csv", [[1, 0.1], [0, 1]]),
        ("saved_as_ascii.mat", [[1, 0.1], [0, 1]]),
    ],
)
def test_matrices(cart, name, meant):
    assert_array_equal(cart({"A": LOGS / name, "B": np.ones((len(meant), 1)), "Q": 1}).data["A"], meant)


def test_octaves_permuted_identity(cart, saved):
    path = saved("# name: A\n# type: permutation matrix\n# size: 3\n# orient: c\n2\n3\n1\n", "A.txt")
    assert_array_equal(cart({"A": path, "B": np.ones((3, 1)), "Q": 1}).data["A"], np.eye(3)[:, [1, 2, 0]])


def test_what_a_function_handle_captured_replaces_no_variable(cart):
    data = cart(dict.fromkeys("AB", LOGS / "octave_function_handle.txt")).data
    assert (data["A"][1, 1], data["B"][1, 0]) == (0.95122942450071402, 0.09754115099857201)


@pytest.mark.parametrize("compressed", [False, True])
def test_only_the_object_in_a_workspace_is_refused(level, saved, refused, compressed):
    content = (LOGS / "with_object.mat").read_bytes()
    header, y, plant = content[:128], content[128:208], content[208:]
    if compressed:
        y, plant = (struct.pack("<II", 15, len(data)) + data for data in map(zlib.compress, (y, plant)))
    path = saved(header + plant + y, "workspace.mat")
    assert_array_equal(level(path), [1, 2, 3])
    assert "'plant' is a MATLAB object, not a matrix" in refused(level, path, variable="plant")


def test_a_compressed_log_is_read_within_the_limit_on_size(level, saved, refused, monkeypatch):
    content = gzip.compress(b"0.5\n0.6\n" * 500)
    assert_array_equal(level(saved(content, "log.csv.gz")), [0.5, 0.6] * 500)
    assert "cut short" in refused(level, saved(content[:-9], "log.csv.gz"))
    monkeypatch.setattr(disk, "MAX_FILE_BYTES", 1000)
    assert "unpacked, the file is past the limit" in refused(level, saved(content, "log.csv.gz"))


@pytest.mark.parametrize("delimiter", " ,\t")
def test_rs_header_has_no_name_for_the_rows_names(tanks, saved, delimiter):
    path = saved((LOGS / "r_write_table.csv").read_text().replace(",", delimiter))
    assert_array_equal(tanks({"y": path}).data["y"], [[0.2, 1.5], [0.3, 1.6], [0.1, 1.7]])
    assert_array_equal(tanks({"y": {"file": path, "columns": ["level", "flow"]}}).data["y"][0], [1.5, 0.2])


def test_a_name_finds_the_only_header_that_goes_on_with_a_remark(level, saved, refused):
    def log(header):
        return saved(f"{header}\n20,5;1\n20,7;2\n")

    assert_array_equal(level(log("Temp, °C (logger 7);Temp limit"), "temp"), [20.5, 20.7])
    assert_array_equal(level(log("Temp, °C (logger 7);Temp"), "Temp"), [1, 2])
    assert "columns 1 and 2 are all named" in refused(level, log("Temp, °C (logger 7);Temp, °C (logger 8)"), "Temp")
    assert "there is no column" in refused(level, log("Temp limit;Temperature"), "Temp")


def test_an_empty_input_is_named_by_its_line(tanks, saved, refused):
    path = saved("Rig 2\ntime,pump,a,b\n0,1,2,3\n# valve\n1,,2,3\n2,1,2,3\n3,,2,3\n")
    data = {"B": [1, 0], "u": {"file": path, "columns": ["pump"]}, "y": {"file": path, "columns": ["a", "b"]}}
    assert "line 5 has no value for 'pump'" in refused(tanks, data)


def test_a_log_of_many_blocks_of_rows_keeps_its_values_and_its_lines(tanks, saved, refused, monkeypatch):
    for module in (blocks, grid):
        monkeypatch.setattr(module, "BLOCK", 7)
    values = np.random.default_rng(0).normal(size=(50, 2))
    rows = [f"{k},{a!r}, {b!r}" for k, (a, b) in enumerate(values.tolist())]
    rows[20:21] = ["# pause", "", f'20,"{values[20, 0].item()!r}",']
    values[20, 1] = NAN
    assert_array_equal(tanks({"y": saved("\n".join(["time,a,b", *rows]))}).data["y"], values)
    rows[44:46] = [rows[44] + ",1", rows[45].rpartition(",")[0]]
    assert "line 47 has 2 cells" in refused(tanks, {"y": saved("\n".join(["time,a,b", *rows]))})


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("level,status\n,nofix\n0.4,fix\n,nofix\n", [NAN, 0.4, NAN]),
        ("status,level\nfix,0.4\nnofix,\n,0.5\n", [0.4, NAN, 0.5]),
        ("status,level\nfix,0.4\nNA,0.5\n", [0.4, 0.5]),
        ("# status,level\nboot,\nfix,0.4\n", [NAN, 0.4]),
        ("Rig 2,\nstatus,level\nboot,\nfix,0.4\n", [NAN, 0.4]),
        ("fix,0.4\nnofix,\nfix,0.5\n", [0.4, NAN, 0.5]),
        ("fix,0.4\nfix,0.5\nnofix,\n", [0.4, 0.5, NAN]),
        ("nofix,\nfix,0.4\nnofix,\nfix,0.5\n", [NAN, 0.4, NAN, 0.5]),
        ("status,level\n(boot),\n--,\nfix,0.4\n", [NAN, NAN, 0.4]),
        ("run 1,\nrun 2,0.4\n", [NAN, 0.4]),
        ("status level\nnofix nan\nfix 0.4\n", [NAN, 0.4]),
        ("day,level,status\n2025-01-01,,nofix\n2025-01-02,0.4,fix\n", [NAN, 0.4]),
        ("status;mode;level\nfix;a;0,4\nnofix;b;\nfix;a;0,5\n", [0.4, NAN, 0.5]),
        ("status,level\n" + "nofix,\n" * 30 + "fix,0.4\n", [NAN] * 30 + [0.4]),
        ("time,level\ns,\n0,0.4\n1,0.5\n", [0.4, 0.5]),
        ("fix;a;0,4\nfix;a;0,5\n", [0.4, 0.5]),
        (",0\n0,0.5\n1,0.6\n2,0.7\n", [0.5, 0.6, 0.7]),
        ("time\tmode\tlevel\n2025-01-01 10:00:00\tauto\t\n2025-01-01 10:00:01\tauto\t0.4\n", [NAN, 0.4]),
        ("mode\tlevel\nrun 1\t0.4\nrun 2\t0.5\n", [0.4, 0.5]),
        ('time,"Level\n[m]"\n0,0.4\n1,0.5\n', [0.4, 0.5]),
        ('level,note,by\n0.4,"shut,\nthen ""open""\nagain","a\nb"\n0.5,ok,c\n', [0.4, 0.5]),
        ('level,note\n0.4,ok\n0.5,"\n0.6,"\n0.7,ok\n', [0.4, 0.5, 0.6, 0.7]),
        ("valve\nON\nOFF\nON\n", [1, 0, 1]),
        ("t\tlevel\tComment\n0\t0.5\n1\t0.6\tvalve opened\n2\t0.7\n", [0.5, 0.6, 0.7]),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_no_row_is_lost_among_words(level, saved, text, meant):
    columns = ["level"] if "Comment" in text else []
    assert_array_equal(level(saved(text), *columns), meant)


def test_a_noted_value_below_the_header_is_not_dropped_silently(level, saved):
    with pytest.warns(DataWarning, match="line 2 was taken for a title"):
        assert_array_equal(level(saved("level\nabout 0.4\n0.5\n0.6\n")), [0.5, 0.6])


def test_a_channel_without_any_value_is_pointed_out(level, saved):
    with pytest.warns(DataWarning, match="'level' has no value in any row"):
        assert_array_equal(level(saved("time,level,flow\n0,,1\n1,,2\n"), "level"), [NAN, NAN])


def test_a_short_row_among_labelled_ones_is_refused(level, saved, refused):
    assert "line 3 has 1 cells" in refused(level, saved("status level\nfix 0.4\nnofix\nfix 0.5\n"))


def test_a_mistyped_row_among_labelled_ones_is_no_header(level, saved, refused):
    assert "line 3: 'about 0.4'" in refused(level, saved("status,level\nnofix,\nfix,about 0.4\nfix,0.5\n"))


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (LOGS / "indexed_name.csv", "gyro_rad[2]"),
        (LOGS / "other_unit.csv", "Temp (K)"),
        ("time,gyro\n0,1\n1,2\n", "gyro[1]"),
        ("time,Temp\ns,°C\n0,1\n1,2\n", "Temp (K)"),
        ("time,P (mW)\n0,1\n1,2\n", "P (MW)"),
        ("time,T (K) inlet\n0,1\n1,2\n", "T (K) outlet"),
    ],
)
def test_another_index_or_unit_is_another_column(level, saved, refused, content, column):
    assert "there is no column" in refused(level, content if isinstance(content, Path) else saved(content), column)


@pytest.mark.parametrize(
    ("content", "columns", "words", "meant"),
    [
        (LOGS / "pandas_series.csv", [], "line 1 could be data or the numbers", [0, 0.5, 0.6, 0.7, 0.65]),
        (LOGS / "newest_first.csv", ["level"], "line 3: the time goes from '3' to '2'", [0.8, 0.7, 0.6, 0.5]),
        (LOGS / "lost_samples.csv", ["level"], "line 5: the time goes from '2' to '60'", [0.5, 0.6, 0.7, 3.1, 3.2]),
        ("0,1\n1,2\n2,3\n3,4\n9,5\n", [2], "line 5: the time", [1, 2, 3, 4, 5]),
        ("a,millis\n1,0\n2,10\n3,20\n4,30\n5,50\n", ["a"], "line 6: the time", [1, 2, 3, 4, 5]),
        ("t,a\n0,1\n1,2\n1.1,3\n1.2,4\n2.2,5\n3.2,6\n4.2,7\n", ["a"], "line 4: the time", [1, 2, 3, 4, 5, 6, 7]),
        ("t,a\n0,1\n1,2\n2,3\n7,4\n12,5\n17,6\n", ["a"], "line 5: the time goes from '2'", [1, 2, 3, 4, 5, 6]),
        ("time,a\n0,1\n,2\n2,3\n", ["a"], "line 3 has '' for its time", [1, 2, 3]),
        ("boot,\nfix,1\nfix,2\n", [], "line 1 was taken for a title", [1, 2]),
        ("x,0,4,ok\n1,5\n2,7\n", [2], "line 1 was taken for a title", [5, 7]),
        ("row,a,b\n1,5\n2,7\n", ["a"], "more names than the rows have cells", [5, 7]),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_doubt_about_a_file_that_loads_is_a_warning(level, saved, content, columns, words, meant):
    with pytest.warns(DataWarning, match=words):
        assert_array_equal(level(content if isinstance(content, Path) else saved(content), *columns), meant)


@pytest.mark.parametrize("columns", [[], ["a"]])
def test_jitter_is_forgiven_and_hides_no_lost_sample(level, saved, refused, columns):
    rng = np.random.default_rng(1)
    times = 0.01 * (np.arange(2000) + rng.uniform(0, 0.1, 2000))
    times[50::100] += 0.0088  # now and then the logger is held up for most of a step

    def log(times):
        return saved("time,a\n" + "".join(f"{time:.5f},1\n" for time in times))

    assert len(level(log(times), *columns)) == 2000
    assert "line 1002:" in refused(level, log(np.delete(times, 1000)))


def test_a_measurement_is_not_taken_for_a_clock(level, saved):
    assert_array_equal(level(saved("T,n,a\n20,900,1\n20.7,880,2\n20.1,990,3\n25,700,4\n"), "a"), [1, 2, 3, 4])


def test_the_account_of_a_log(tanks, saved):
    path = saved("Tank test\ntime,u,level\ns,l/s,m\n0,1,0.5\n# valve\n1,1,\n,,\n2,0,0.7\n")
    problem = tanks({"C": [1, 0], "y": {"file": path, "columns": ["level"]}})
    assert str(problem._reads["y"]) == (
        f"{path}: 3 rows, 1 column ('level'); 1 value missing; left out 'time' and 'u'; passed over lines 1-3, 5 and 7"
    )


@pytest.mark.parametrize(
    ("row", "rows", "words"),
    [("1,2,3,4\n", 25_100, "more cells"), ("1 2 3 4\n", 25_100, "more cells"), ("1.5\n", 30_200, "30,200 rows")],
)
def test_a_table_past_a_limit_is_refused_before_it_is_split(tanks, saved, refused, monkeypatch, row, rows, words):
    for module in (extent, grid):
        monkeypatch.setattr(module, "MAX_CELLS", 100_000)
    monkeypatch.setattr(extent, "MOST_ROWS", 30_000)
    path = saved(row * rows)
    monkeypatch.setattr(grid, "_plain_columns", None)
    message = refused(tanks, {"y": path})
    assert words in message
    assert "horizon" not in message


def test_an_array_past_the_limit_on_samples_blames_the_file(tanks, tmp_path, refused):
    np.save(tmp_path / "y.npy", np.zeros((2_000_002, 2), np.int8))
    assert "y.npy: the file has 2,000,002 rows" in refused(tanks, {"y": tmp_path / "y.npy"})
