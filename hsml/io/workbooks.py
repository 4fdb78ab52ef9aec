"""Excel workbooks, as the text that the table readers take."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

_LARGEST = 512 << 20
_HEAD = 200


def sheet_text(path: str, most_rows: int | None, is_header: Callable[[list[str]], bool]) -> str:
    """Tabbed text of the first visible sheet with a header, or else the first that is not empty."""
    import openpyxl

    text = io.StringIO()
    try:
        with Path(path).open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > _LARGEST:
                raise ValueError(f"it unpacks to over {_LARGEST >> 20} MB")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            heads = {
                sheet: list(_rows(sheet, _HEAD)) for sheet in book if sheet.sheet_state == "visible"
            }
            filled = [sheet for sheet, rows in heads.items() if any(map(any, rows))]
            fitting = [sheet for sheet in filled if any(map(is_header, heads[sheet]))]
            for sheet in (fitting or filled)[:1]:
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                    _rows(sheet, most_rows)
                )
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"{path}: not a readable .xlsx workbook ({error})") from error
    if len(fitting) > 1 and most_rows is None:
        warnings.warn(
            f"{path}: has several sheets; only {fitting[0].title!r} is read", stacklevel=1
        )
    return text.getvalue()


def _rows(sheet: Any, most: int | None) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return ([_shown(cell) for cell in row] for row in islice(sheet.rows, most))


def _shown(cell: Any) -> str:
    """A cell's value, with the leading zeros that its format shows."""
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"
    return "" if value is None else str(value)
