"""From a workbook to one grid for each sheet. It alone imports openpyxl."""

import importlib
import io
import math
import re
import warnings
import zipfile
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

from symruin.checking.limits import MAX_TABLE_BYTES
from symruin.checking.reading.files import ARCHIVE, decoded, read_bytes
from symruin.checking.reading.grid import Field, Grid, Row, spanned
from symruin.checking.reading.lines import normal
from symruin.errors import ModelError, UnsupportedError
from symruin.parsing.text import shorten

_UNPACKED = 20  # times the limit on the file
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_FORMAT = re.compile(r"[^0#?/]*[0#,]+(?:\.(?P<fixed>0*)(?P<spare>[#?]*))?(?P<power>E[-+]0+)?[^0#?/,]*", re.IGNORECASE)


def read_source(path: Any, limit: int = MAX_TABLE_BYTES) -> str | list[Grid]:
    """Return the sheets of a workbook, or the text of any other file."""
    data, name = read_bytes(path, limit)
    return _sheets(data, name, limit) if data.startswith(ARCHIVE) else decoded(data, name)


def _sheets(data: bytes, name: str, limit: int) -> list[Grid]:
    """Return the grid of each visible sheet that holds something."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        parts = {}
    if "xl/workbook.xml" not in parts:
        raise ModelError(f"{name} is an archive, or a workbook that is damaged or not .xlsx: save it as .xlsx or CSV")
    if sum(parts.values()) > _UNPACKED * limit:
        raise ModelError(f"{name} unpacks past the limit of {_UNPACKED * limit:,} bytes: split it")
    try:
        excel = importlib.import_module("openpyxl.reader.excel")
    except ImportError:
        raise UnsupportedError(f"{name} is a workbook: pip install 'symruin[excel]', or save it as CSV") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it would not save again
            reader = excel.ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            reader.read()
            paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
            shown = [sheet for sheet in reader.wb.worksheets if sheet.sheet_state == "visible"]
            found = [_grid(sheet, reader.archive.read(paths[sheet.title])) for sheet in shown]
    except ModelError:
        raise
    except Exception as error:  # a damaged part raises whatever its parser does
        raise ModelError(f"the workbook {name} cannot be read ({shorten(str(error))}): save it again") from None
    return [grid for grid in found if grid.rows]


def _grid(sheet: Any, xml: bytes) -> Grid:
    if formula := _UNCOMPUTED.search(xml):
        raise ModelError(
            f"sheet {shorten(sheet.title)}: the formula in {formula[1].decode()} has no stored value: "
            "open the workbook in a spreadsheet, and save it"
        )
    bounds = importlib.import_module("openpyxl.utils").range_boundaries
    boxes = (bounds(found.decode()) for found in _MERGED.findall(xml))
    merged = {(top, left): (bottom, right) for left, top, right, bottom in boxes}
    sheet.reset_dimensions()
    rows, spans = [], []
    for line, cells in enumerate(sheet.iter_rows(), 1):
        fields = []
        for place, cell in enumerate(cells):
            text, stored = _texts(cell)
            if text:
                bottom, right = merged.get((line, place + 1), (line, place + 1))
                fields.append(Field(text, place, right, line, stored))
                if bottom > line:
                    spans.append((fields[-1], range(line, bottom)))
        rows.append(Row(line, tuple(fields), max(len(cells), 2)))
    return Grid(spanned(rows, spans), sheet=sheet.title)


def _texts(cell: Any) -> tuple[str, str]:
    """Return a cell as it is shown, and if it is a number, as it is stored."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return "" if value is None else " ".join(normal(str(value)).split()), ""
    return formatted(value, cell.number_format or "")


def formatted(value: float, code: str) -> tuple[str, str]:
    """Return a number as its format shows it, and with the 15 digits that a spreadsheet keeps.

    >>> formatted(0.53659934, "0.0000"), formatted(0.5, "0.0%"), formatted(0.00012345, "0.00E+00")
    (('0.5366', '0.53659934'), ('50.0%', '50%'), ('1.23e-4', '0.00012345'))
    """
    code = _LITERALS.sub("", code).split(";")[0]
    sign = "%" * ("%" in code)
    context = Context(prec=400, rounding=ROUND_HALF_UP)
    number = Decimal(f"{value:.15g}").scaleb(2 * len(sign), context)
    stored = f"{number:f}" if abs(number.adjusted()) < 15 else f"{number:e}"
    if not (match := _FORMAT.fullmatch(code)):
        return stored + sign, stored + sign
    places = len(match["fixed"] or "") + len(match["spare"] or "")
    last = (number.adjusted() if match["power"] and number else 0) - min(places, 30)
    shown = number.quantize(Decimal((0, (1,), last)), context=context)
    return format(shown, "e" if match["power"] else "f") + sign, stored + sign
