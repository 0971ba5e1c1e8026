"""What MATLAB, Octave and Excel save by default, and logs that are stored as arrays."""

import datetime
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from riccatigen._files.account import DataWarning
from support import require_module

pytestmark = pytest.mark.filterwarnings("error::riccatigen._files.account.DataWarning")

OCTAVE = Path(__file__).parent / "logs" / "octave_workspace.txt"
A, B = np.array([[1, 0.5], [0, 2]]), np.array([[3.0], [4]])
LOG = np.array([[0, 1, 0.5, 2.5], [0.1, 1, 0.6, 2.6], [0.2, 0, 0.7, 2.7], [0.3, 0, 0.9, 2.8], [0.4, 1, 1, 3]])


def save_hdf5(path, variables):
    require_module("h5py")
    require_module("hdf5storage").savemat(str(path), variables, format="7.3", store_python_metadata=False)


@pytest.fixture(params=[savemat, save_hdf5], ids=["v7", "v7.3"])
def mat(request, tmp_path):
    def save(**variables):
        path = tmp_path / f"{'_'.join(variables)}.mat"
        request.param(path, variables)
        return path

    return save


def test_matrices_stages_and_structs(cart, mat):
    stages = np.arange(8.0).reshape(2, 1, 4)
    path = mat(plant={"A": A, "note": "tank", "limits": {"u_max": 7.0}}, B=stages, R=np.int32(2))
    data = cart(dict.fromkeys(["A", "B", "R", "u_max"], path)).data
    for field, meant in {"A": A, "B": np.moveaxis(stages, -1, 0), "R": [[2]], "u_max": [7]}.items():
        assert_array_equal(data[field], meant)


def test_two_structs_with_the_field_must_be_told_apart(cart, mat, refused):
    path = mat(old={"A": 2 * A}, new={"A": A}, note="tank")
    assert "'new.A'" in refused(cart, {"A": path})
    for variable in ("new.A", "new"):
        assert_array_equal(cart({"A": {"file": path, "variable": variable}}).data["A"], A)
    assert "not a matrix" in refused(cart, {"A": {"file": path, "variable": "note"}})


def test_complex_numbers_are_refused(cart, mat, refused):
    assert "complex" in refused(cart, {"A": mat(A=A + 1j)})


def test_columns_split_a_saved_log(tanks, mat, tmp_path):
    names = ["time", "pump", "level", "flow"]
    np.save(tmp_path / "log.npy", LOG)
    np.save(tmp_path / "records.npy", np.rec.fromarrays(LOG.T, names=names))
    vectors = dict(zip(names, LOG.T, strict=True))
    np.savez(tmp_path / "log.npz", **vectors)
    numbered = [{"file": tmp_path / "log.npy"}, {"file": mat(log=LOG)}, {"file": mat(rows=LOG.T), "stage_axis": "last"}]
    paths = (tmp_path / "records.npy", tmp_path / "log.npz", mat(**vectors), mat(s=vectors))
    named = [{"file": path} for path in paths]
    for sources, u, y in ((numbered, [2], [3, 4]), (named, ["pump"], ["level", "flow"])):
        for source in sources:
            data = tanks({"B": B, "u": source | {"columns": u}, "y": source | {"columns": y}}).data
            assert_array_equal(data["u"], LOG[:-1, 1:2])
            assert_array_equal(data["y"], LOG[:, 2:])


def test_the_time_of_a_saved_log_is_checked(tanks, mat):
    log = LOG.copy()
    log[-1, 0] = 9
    for path, columns in ((mat(log=log), [3, 4]), (mat(t=log[:, 0], levels=log[:, 2:]), ["levels"])):
        with pytest.warns(DataWarning, match=r"row 5: the time goes from 0\.3 to 9"):
            assert_array_equal(tanks({"y": {"file": path, "columns": columns}}).data["y"], LOG[:, 2:])


def test_a_sparse_matrix_in_hdf5_and_a_link_out_of_the_file(cart, tmp_path, refused):
    h5py, path = require_module("h5py"), tmp_path / "a.mat"
    save_hdf5(tmp_path / "other.mat", {"B": B})
    save_hdf5(path, {"R": 1.0})
    with h5py.File(path, "a") as file:
        group = file.create_group("A")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        group.update(data=[1, 0.5, 2], ir=np.uint64([0, 0, 1]), jc=np.uint64([0, 1, 3]))
        file["B"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "B")
    assert_array_equal(cart({"A": path}).data["A"], A)
    assert "no variable 'B'" in refused(cart, {"B": path})


@pytest.mark.parametrize("name", ["all.txt", "all.mat"])
def test_an_octave_workspace(cart, tanks, saved, refused, name):
    path = saved(OCTAVE.read_bytes(), name)

    def variable(name):
        return {"file": path, "variable": name}

    given = dict.fromkeys(["A", "B", "Q", "R", "QN", "x0", "u_max"], path)
    data = cart(given | {"u_ref": variable("steps"), "r": variable("last")}).data
    meant = {"A": A, "B": B, "Q": np.eye(2), "R": [[2]], "QN": np.diag([5, 6]), "x0": [1, 0], "u_max": [7], "r": [8]}
    for field, value in (meant | {"u_ref": [[0], [0.1], [0.2], [0.3]]}).items():
        assert_array_equal(data[field], value)
    assert_array_equal(cart({"A": variable("stages")}).data["A"], np.arange(16).reshape(4, 2, 2).swapaxes(1, 2))
    y = tanks({"C": [1, 0], "y": {"file": path, "columns": ["level"]}}).data["y"]
    assert_array_equal(y.ravel(), [0.5, np.nan, 0.7])
    assert "complex" in refused(cart, {"R": variable("z")})
    assert "not a matrix" in refused(cart, {"R": variable("parts")})


def test_an_octave_file_cut_short_is_refused(tanks, saved, refused):
    text = "# name: y\n# type: matrix\n# rows: 3\n# columns: 2\n 1 2\n 3 4\n"
    assert "cut short" in refused(tanks, {"y": saved(text)})


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = require_module("openpyxl").Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_each_field_finds_its_sheet(cart, workbook, refused):
    path = workbook(A=A.tolist(), B=[[], [None, "Input matrix"], [None, 3], [None, 4]], weights=[[1.234, 5]])
    data = cart({"A": path, "B": path, "Q": {"file": path, "sheet": "Weights"}}).data
    for field, meant in {"A": A, "B": B, "Q": np.diag([1.234, 5])}.items():
        assert_array_equal(data[field], meant)
    assert "no sheet 'b'; it has 'A', 'B' and 'weights'" in refused(cart, {"b": path})


@pytest.mark.parametrize("start", [datetime.datetime(2025, 3, 1, 23, 59, 58), datetime.timedelta(0, 86398)])
def test_a_log_in_a_workbook(tanks, workbook, refused, start):
    def log(*seconds):
        values = [[True, 0.5, 2], [False, None, "#N/A"], [True, 1 / 3, 4], [True, 1, 5]]
        rows = [[start + datetime.timedelta(0, s), *row] for s, row in zip(seconds, values, strict=True)]
        return workbook(Notes=[["Read me"]], Run=[["Tank test"], ["when", "pump", "level\n(m)", "flow"], *rows])

    path = log(0, 1, 2, 3)
    data = tanks({"B": B, "u": {"file": path, "columns": ["pump"]}, "y": path}).data
    assert_array_equal(data["u"].ravel(), [1, 0, 1])
    assert_array_equal(data["y"], [[0.5, 2], [np.nan, np.nan], [1 / 3, 4], [1, 5]])
    assert "line 6: the time goes" in refused(tanks, {"y": log(0, 1, 2, 9)})


@pytest.mark.parametrize(("cell", "words"), [("#DIV/0!", "'#DIV/0!' is not a number"), ("=A1*2", "B2 has a formula")])
def test_a_cell_without_a_value_is_no_missing_measurement(tanks, workbook, refused, cell, words):
    assert words in refused(tanks, {"y": workbook(y=[[1.5, 2], [3, cell], [5, 6]])})


def test_a_missing_library_is_named(cart, workbook, saved, refused, monkeypatch):
    paths = [workbook(A=[[1]]), saved(b"MATLAB 7.3 MAT-file".ljust(600), "a.mat")]
    for path, module in zip(paths, ("openpyxl", "h5py"), strict=True):
        monkeypatch.setitem(sys.modules, module, None)
        assert f"{module}. Install it with pip install 'riccatigen[files]'" in refused(cart, {"A": path})
