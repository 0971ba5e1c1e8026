"""Read a sheet of an Excel workbook as a text table, through openpyxl."""

import csv
import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from datetime import timedelta
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._files.extent import check_cells
from riccatigen._files.extras import optional_library
from riccatigen._values.limits import MAX_FILE_BYTES
from riccatigen._values.messages import listed, shown

DELIMITER = "\t"


def read_sheet(content: bytes, wanted: str | None, field: str, other_fields: Collection[str]) -> tuple[str, str]:
    """A sheet's name, and its text with each row on the line of its number.

    The sheet is the one asked for, else the one named like the field, else the only one with numbers.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ProblemError("this is an archive, or a workbook in another format. Save it as CSV or .xlsx.")
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ProblemError(f"unpacked, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB. Use CSV.")
    with optional_library("an Excel workbook", "save the sheet as CSV"):
        from openpyxl import load_workbook

    with (
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)) as results,
        closing(load_workbook(io.BytesIO(content), read_only=True, keep_links=False)) as formulas,
    ):
        name = _choose(results, wanted, field, other_fields)
        rows = _table(results[name], formulas[name])
    text = io.StringIO()
    width = max(map(len, rows), default=0)
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return name, text.getvalue()


def _choose(book: Any, wanted: str | None, field: str, other_fields: Collection[str]) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    target = wanted or field
    free = [name for name in names if wanted or name not in other_fields]
    for found in ([name for name in names if name == target], [n for n in free if n.lower() == target.lower()]):
        if len(found) == 1:
            return found[0]
    filled = [name for name in names if any(cell.value is not None for row in _cells(book[name]) for cell in row)]
    tables = [name for name in filled if any(_is_number(cell.value) for row in _cells(book[name]) for cell in row)]
    only = tables or filled
    if wanted is None and len(only) == 1 and only[0] in free:
        return only[0]
    raise ProblemError(
        f"the workbook has no sheet {shown(target)}; it has {listed(map(shown, filled[:20]))}. "
        'Name the one to read: { file = "...", sheet = "..." }.'
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def _cells(sheet: Any) -> Iterator[Any]:
    """The rows as they are stored, whatever size the sheet claims to have."""
    sheet.reset_dimensions()
    count = 0
    for row in sheet.iter_rows():
        count += len(row)
        check_cells(count)
        yield row


def _table(results: Any, formulas: Any) -> list[list[str]]:
    """The text of each cell, up to the last row and column that have any."""
    rows, unset = [], set()
    for cells in _cells(results):
        row = [_text(cell.value) for cell in cells]
        unset |= {c.coordinate for c in cells if c.value is None and c.data_type == "n" and hasattr(c, "row")}
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    for cell in (cell for cells in _cells(formulas) for cell in cells) if unset else ():
        if cell.data_type == "f" and cell.coordinate in unset:
            raise ProblemError(
                f"cell {cell.coordinate} has a formula that was never calculated. Open the workbook and save it."
            )
    while rows and not rows[-1]:
        rows.pop()
    check_cells(len(rows) * max(map(len, rows), default=0))
    return rows


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value - timedelta(value.days), timedelta(minutes=1))
        return f"{value.days} days {minutes // 60}:{minutes % 60:02}:{seconds.total_seconds():09.6f}"
    if isinstance(value, float):  # with an exponent, 1.234 cannot be taken for a thousand
        return f"{value!r}e0" if repr(value)[-4:-3] == "." else repr(value)
    return "" if value is None else " ".join(str(value).split())
