"""Signals saved as text or in a spreadsheet, by microcontrollers and lab software."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

import numpy as np

from .channels import MOST_CHANNELS, Contents, Request, is_ecg_name, is_sound_name
from .clocks import is_time_name, rises_steadily, time_unit
from .columns import from_columns
from .tables import (
    SPACES,
    Row,
    declared_delimiter,
    is_blank,
    is_comment,
    lines_of,
    number,
    read_text,
    split_rows,
    usual_delimiter,
)

_SAMPLE = 2000  # lines from which the layout is learnt
_RUN = 5  # rows of numbers in succession that mark the end of the preamble
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|sampled at|fs|sr|^\W*rate)"
    r"[ _]*[(\[]?(k?hz)?[)\]]?[\s\"':=,;|]*(\d+(?:[.,' ]\d{3}(?!\d))*(?:[.,]\d+)?(?:e\+?\d+)?)"
    r"[ \t]*(k(?:hz|s/s|sps)?\b)?",
    re.I | re.M,
)
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?:Z|[-+][\d:]+)?"
)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
_MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d\.\d+ -> ", re.M)  # when the computer got the line
_PLOTTER_LABEL = re.compile(r">?([A-Za-z]\w*) ?[:=] ?(?=[-+.\d])")


def read_signal_table(request: Request) -> Contents:
    """Read a table that has a row for each sample."""
    declared, text = declared_delimiter(read_text(request.path).text)
    text, plotter_names = _without_arduino_marks(_as_column(text))
    lines = list(islice(lines_of(text), _SAMPLE))
    delimiter = declared or _delimiter(lines)
    sample = [row for row in _line_rows(lines, delimiter, request.path) if _is_data(row)]
    used = _numeric_columns(request, sample)
    first = _first_row(request, sample, used)
    _check_separators(request, [row for row in sample if row.line >= first.line], used)
    preamble = lines[: first.line - 1]
    start = sum(map(len, preamble)) + len(preamble)

    values = _parse(request, text, start, first, delimiter, used)
    header = plotter_names or _header(preamble, delimiter, first, used, request.path)
    names = [header[index] if index < len(header) else "" for index in used]
    sounds = [name for name in header if is_sound_name(name)]
    if "pcg" in map(str.lower, sounds) and not any(map(is_sound_name, names)):
        raise request.error("its PCG column is mostly blank, or not numbers")
    for place, index in enumerate(used):
        if _CLOCK.fullmatch(first.cells[index]):
            names[place] = "time (s)"
    return from_columns(request, list(zip(names, values.T, strict=True)), _rates(preamble))


def first_rows(path: str) -> list[Row]:
    """The rows at the start of a table, as the reader splits them. The last may be cut off."""
    declared, text = declared_delimiter(read_text(path, limit=1 << 16).text)
    lines = list(lines_of(_without_arduino_marks(_as_column(text))[0]))[-41:]
    return list(filter(_is_data, _line_rows(lines, declared or _delimiter(lines), path)))


def _as_column(text: str) -> str:
    """Turn a file that is one long row, as MATLAB writes a row vector, into a column."""
    if text.count("\n", 0, 1 << 16) > 3 or "\n" in text.strip():
        return text
    delimiter = usual_delimiter([text[:1000]])
    return "\n".join(text.strip().split(delimiter.strip(" ") or None)) + "\n"


def _without_arduino_marks(text: str) -> tuple[str, list[str]]:
    """Remove the serial monitor's stamps and the plotter's `name:` labels; return the names."""
    if _MONITOR_STAMP.search(text, 0, 4096):
        text = _MONITOR_STAMP.sub("", text)
    lines = [line for line in islice(lines_of(text), _SAMPLE) if line.strip()]
    labels = Counter(tuple(_PLOTTER_LABEL.findall(line)) for line in lines[-200:])
    names, count = labels.most_common(1)[0] if labels else ((), 0)
    if not names or count < 0.9 * len(lines[-200:]):
        return text, []
    return re.sub(rf">?\b(?:{'|'.join(names)}) ?[:=] ?", "", text), list(names)


def _delimiter(lines: list[str]) -> str:
    tail = [line.strip() for line in lines[len(lines) // 2 : -1] if line.strip()] or lines
    delimiter = usual_delimiter(tail)
    if delimiter != ",":
        return delimiter
    # One column with decimal commas looks like two of integers, but for "-0,5" and "3,05".
    decimal = [re.fullmatch(r"([-+]?(?:0|[1-9]\d*))(?:,(\d+)(?:[eE][-+]?\d+)?)?", x) for x in tail]
    parts = [match for match in decimal if match]
    if len(parts) < 0.9 * len(tail) or rises_steadily(np.array([float(m[1]) for m in parts])):
        return ","
    telling = any(m[1] == "-0" or re.match(r"0\d", m[2] or "") for m in parts)
    return SPACES if telling else ","


def _line_rows(lines: list[str], delimiter: str, path: str) -> Iterator[Row]:
    """Split each line on its own, so that a stray quote in a preamble swallows nothing."""
    balanced = (line.replace('"', "") if line.count('"') % 2 else line for line in lines)
    return split_rows(balanced, delimiter, path)


def _is_data(row: Row) -> bool:
    return not is_comment(row.cells[0])


def cell_value(cell: str) -> float | None:
    """The number in a cell, or its clock time in seconds; None if it holds neither."""
    value = number(cell)
    if value is not None or not (clock := _CLOCK.fullmatch(cell)):
        return value
    try:
        day = datetime(*map(int, clock.groups()[:3])) if clock[1] else datetime(2020, 1, 1)  # type: ignore[arg-type]
    except ValueError:
        return None
    whole = day + timedelta(hours=int(clock[4] or 0), minutes=int(clock[5])) - datetime(2020, 1, 1)
    return whole.total_seconds() + float(clock[6].replace(",", "."))


def _numeric_columns(request: Request, sample: list[Row]) -> list[int]:
    tail = sample[len(sample) // 2 :][-200:]
    if len(sample) <= 2 and any(len(row.cells) > MOST_CHANNELS for row in sample):
        raise request.error("its samples run along rows; save each signal as a column")
    counts = Counter(
        i for row in tail for i, x in enumerate(row.cells) if cell_value(x) is not None
    )
    used = sorted(index for index, count in counts.items() if 2 * count > len(tail))
    if not used:
        raise request.error("holds no column of numbers, so it is not a recording")
    return used


def _first_row(request: Request, sample: list[Row], used: list[int]) -> Row:
    """The first row of samples. A lone row of numbers among the lines of a preamble is not it."""
    whole = [all(cell_value(row.cell(index)) is not None for index in used) for row in sample[:500]]
    for place in range(len(whole)):
        if all(whole[place : place + _RUN]):
            if sum(whole[:place]) >= _RUN:  # too many to be a preamble's, or a port's first noise
                place = whole.index(True)
            while place and _has_gaps(sample[place - 1], sample[:place], used):
                place -= 1
            return sample[place]
    whole_rows = (row for row in sample if all(cell_value(row.cell(i)) is not None for i in used))
    if row := next(whole_rows, None):
        return row
    raise request.error("holds no complete row of numbers")


def _has_gaps(row: Row, earlier: list[Row], used: list[int]) -> bool:
    if len(row.cells) <= used[-1] or (len(earlier) == 1 and not row.cells[0]):
        return False  # a log that began mid-line, or a header above an unnamed index
    cells = [row.cell(index) for index in used]
    return all(cell_value(cell) is not None or is_blank(cell) for cell in cells)


def _check_separators(request: Request, rows: list[Row], used: list[int]) -> None:
    """Refuse a column such as 998, 1,002, in which the mark may part thousands or decimals."""
    for index in used:
        marked = [row for row in rows if re.search("[.,]", row.cell(index))]
        whole = any(re.fullmatch(r"-?\d{1,3}", row.cell(index)) for row in rows[:-1])
        if whole and len(marked) > 5 and all(_THOUSANDS.fullmatch(r.cell(index)) for r in marked):
            raise ValueError(
                f"{request.path}, line {marked[0].line}: {marked[0].cell(index)} could be "
                "thousands or a decimal; save the table with no thousands separator"
            )


def _parse(
    request: Request, text: str, start: int, first: Row, delimiter: str, used: list[int]
) -> np.ndarray:
    """The numbers from offset `start` on, without a footer or a last row that was cut off."""
    stop = len(text)
    for _ in range(50):
        begin = text.rfind("\n", start, stop - 1) + 1 or start
        rows = list(_line_rows([text[begin:stop].rstrip("\n")], delimiter, request.path))
        if begin == start or (rows and all(cell_value(rows[0].cell(i)) is not None for i in used)):
            break
        stop = begin
    else:
        stop = len(text)
    body = text[start:stop]
    try:
        values = _parse_plain(body, delimiter, first, used)
    except ValueError:
        values = _parse_by_cell(request, body, delimiter, first, used)
    if not body.endswith("\n") and len(values) > 3:
        # The last number may have lost digits. If it has, it is out of step with the rest.
        steps = np.abs(np.diff(values[:, -1]))
        if steps[-1] / 1.001 > np.nan_to_num(steps[:-1]).max():
            return values[:-1]
    return values


def _parse_plain(body: str, delimiter: str, first: Row, used: list[int]) -> np.ndarray:
    """The quick way, for rows that hold numbers and nothing else."""
    if used != list(range(len(first.cells))) or ("," in body and "." in body and delimiter != ","):
        raise ValueError("not plain")
    lines = lines_of(body if delimiter == "," else body.replace(",", "."))
    return np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)


def _parse_by_cell(
    request: Request, body: str, delimiter: str, first: Row, used: list[int]
) -> np.ndarray:
    marks: dict[tuple[int, str], str] = {}

    def values() -> Iterator[float]:
        for row in filter(_is_data, split_rows(lines_of(body), delimiter, request.path)):
            where = f"{request.path}, line {first.line + row.line - 1}"
            extra = row.cells[max(len(first.cells), used[-1] + 1) :]
            if len(row.cells) <= used[-1] or any(number(cell) is not None for cell in extra):
                raise ValueError(
                    f"{where}: has {len(row.cells)} cells, where the first row has "
                    f"{len(first.cells)}; mend or remove it"
                )
            for index in used:
                cell = row.cells[index]
                value = np.nan if is_blank(cell) else cell_value(cell)
                if value is None:
                    raise ValueError(f"{where}: {cell[:40]!r} is not a number; mend or remove it")
                if mark := re.search(r"[.,](?=\d*$)", cell):
                    marks.setdefault((index, mark[0]), cell)
                    if (index, ".") in marks and (index, ",") in marks:
                        raise ValueError(
                            f"{where}: {marks[index, '.']} and {marks[index, ',']} are in one "
                            "column; save it with one decimal mark and no thousands separator"
                        )
                yield value

    return np.fromiter(values(), np.float64).reshape(-1, len(used))


def _header(
    preamble: list[str], delimiter: str, first: Row, used: list[int], path: str
) -> list[str]:
    """The names of the columns, joined to their units if those have a row of their own."""
    lines = [line.lstrip("#%/ ") for line in preamble]
    if delimiter == SPACES:
        lines = [re.sub(r"\s+(?=[(\[])", "", line) for line in lines]
    rows = [
        row.cells
        for row in _line_rows(lines, delimiter, path)
        if used[-1] < len(row.cells)
        and not any(row.cells[len(first.cells) + (delimiter != SPACES) :])
        and row.cells[used[-1]]
        and not _RATE.search(" ".join(row.cells))
    ]
    for place in reversed(range(max(0, len(rows) - 8), len(rows))):
        names = rows[place]
        if any(is_sound_name(n) or is_ecg_name(n) or _is_time_heading(n) for n in names):
            if len(used) == 1 and " " in names[used[0]].split("(")[0].strip():
                return []  # a title
            units = next((row for row in rows[place + 1 :] if any(map(time_unit, row))), [])
            return [f"{n} ({u})" for n, u in zip(names, units, strict=False)] or names
    return rows[-1] if rows else []


def _is_time_heading(name: str) -> bool:
    return is_time_name(name) and name.strip("()[]").lower() not in {"s", "ms", "us", "µs", "sec"}


def _rates(preamble: list[str]) -> list[float]:
    rates = []
    for unit_before, digits, unit_after in _RATE.findall("\n".join(preamble)):
        scale = 1000 if "k" in (unit_before + unit_after).lower() else 1
        if scale == 1 and re.fullmatch(r"\d{1,3}[.,]\d{3}", digits) and float(digits[:-4]) < 400:
            digits = digits[:-4] + digits[-3:]  # "44,100": no rate is as low as 44.1 Hz
        value = number(digits) or 0
        if value * scale >= 50:  # below that it is something else, such as a full scale in volts
            rates.append(round(value * scale, 6))
    return rates
