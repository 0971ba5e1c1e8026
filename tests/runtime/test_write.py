"""Regenerating touches only what an earlier generation wrote."""

import json
import os

import pytest

from riccatigen import ProblemError
from riccatigen._runtime.write import MANIFEST, write

FIRST = {"a.c": "one\n", "a.h": "header\n", "example/main.c": "main\n"}


def contents(directory):
    files = (path for path in directory.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(directory).as_posix(): path.read_text() for path in files}


@pytest.fixture
def directory(tmp_path):
    write(FIRST, tmp_path / "out")
    return tmp_path / "out"


def test_stale_files_go_and_other_files_stay(directory):
    (directory / "mine.c").write_text("mine")
    stale = write({"b.c": "two\n"}, directory)
    assert contents(directory) == {"b.c": "two\n", "mine.c": "mine"}
    assert set(stale.removed) == set(FIRST)
    assert not (directory / "example").exists()


def test_an_unchanged_file_keeps_its_time(directory):
    os.utime(directory / "a.h", (1, 1))
    write(FIRST | {"a.c": "two\n"}, directory)
    assert (directory / "a.h").stat().st_mtime == 1
    assert (directory / "a.c").read_text() == "two\n"


@pytest.mark.parametrize(("name", "why"), [("a.h", "was edited"), ("README.md", "was not generated here")])
def test_nothing_is_written_over_someone_elses_text(directory, name, why):
    (directory / name).write_text("mine")
    with pytest.raises(ProblemError, match=f"{name} {why}"):
        write(FIRST | {"a.c": "two\n", name: "new"}, directory)
    assert contents(directory) == FIRST | {name: "mine"}


def test_an_edited_stale_file_becomes_the_users(directory):
    (directory / "a.c").write_text("mine")
    assert write({"b.c": ""}, directory).kept == ("a.c",)
    write({"c.c": ""}, directory)
    assert contents(directory) == {"a.c": "mine", "c.c": ""}


def test_windows_line_ends_are_no_edit(directory):
    (directory / "a.c").write_bytes(b"one\r\n")
    write(FIRST | {"a.c": "two\n"}, directory)
    assert (directory / "a.c").read_text() == "two\n"


@pytest.mark.parametrize("name", ["a.c", "example", MANIFEST])
def test_links_are_not_followed(directory, tmp_path, name):
    (directory / name).rename(tmp_path / "moved")
    (directory / name).symlink_to(tmp_path / "moved")
    before = contents(tmp_path)
    with pytest.raises(ProblemError, match="symbolic link"):
        write(dict.fromkeys(FIRST, "new"), directory)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("path", ["../outside.c", "example/../../outside.c", "{root}/outside.c"])
def test_a_manifest_cannot_reach_outside(directory, tmp_path, path):
    (tmp_path / "outside.c").write_text(FIRST["a.c"])
    manifest = json.loads((directory / MANIFEST).read_text())
    manifest["files"][path.format(root=tmp_path)] = manifest["files"]["a.c"]
    (directory / MANIFEST).write_text(json.dumps(manifest))
    with pytest.raises(ProblemError, match="damaged"):
        write(FIRST, directory)
    assert (tmp_path / "outside.c").exists()


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2, "files": {}}', '{"format": 1, "files": ["a.c"]}'])
def test_an_unreadable_manifest_is_refused(directory, text):
    (directory / MANIFEST).write_text(text)
    with pytest.raises(ProblemError, match=MANIFEST):
        write(FIRST, directory)


def test_a_failed_write_leaves_the_old_generation_whole(directory):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
    try:
        with pytest.raises(ProblemError, match=r"cannot write .*a\.h"):
            write({"a.c": "two\n", "a.h": "x" * (2 << 20)}, directory)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(directory) == FIRST


def test_things_of_the_wrong_type_are_refused(directory):
    with pytest.raises(ProblemError, match="not a directory"):
        write(FIRST, directory / "a.c")
    with pytest.raises(ProblemError, match="in the way"):
        write({"example": ""}, directory)
