"""The CSV and JSON that `symruin value` writes. Their arguments are exact text, such as sqrt(2) or a law."""

import csv
import io
import json
from typing import Any

from symruin.arguments import is_law
from symruin.checking.limits import MAX_TABLE_CELLS
from symruin.checking.reading.cells import PrintedCell, Reading
from symruin.checking.reading.numerals import Numerals
from symruin.checking.reading.words import Vocabulary
from symruin.errors import ModelError
from symruin.laws import as_law
from symruin.parsing.exact import about, exact
from symruin.parsing.text import shorten

_LAST_COLUMNS = ",value,error,method,proved"


def read_own_output(text: str, words: Vocabulary) -> Reading | None:
    """Return the cells, or None if the text is in neither format. The `line` of a cell in JSON counts its rows."""
    text = text.removeprefix("\ufeff")
    header = text.partition("\n")[0].rstrip()
    if text.lstrip().startswith("{") and '"rows"' in text:
        rows, first = _json_rows(text), 1
    elif f",{header}".endswith(_LAST_COLUMNS):
        try:
            rows, first = list(csv.DictReader(io.StringIO(text, newline=""))), 2
        except csv.Error as error:
            raise ModelError(f"the CSV cannot be read: {error}") from None
    else:
        return None
    if not 0 < len(rows) <= MAX_TABLE_CELLS:
        raise ModelError(f"the table has {len(rows):,} cells, and must have from 1 to {MAX_TABLE_CELLS:,}")
    return Reading([_cell(row, line, words) for line, row in enumerate(rows, first)])


def _json_rows(text: str) -> list[Any]:
    try:
        rows = json.loads(text, parse_float=str, parse_int=str).get("rows")
    except (ValueError, RecursionError) as error:
        raise ModelError(f"the JSON cannot be read: {shorten(str(error), 100)}") from None
    if not isinstance(rows, list):
        raise ModelError('the JSON has no list of "rows"')
    return rows


def _cell(row: Any, line: int, words: Vocabulary) -> PrintedCell:
    with about(f"line {line}"):
        wanted = (*words.needed, "value")
        if not isinstance(row, dict) or None in row or not all(isinstance(row.get(name), str) for name in wanted):
            raise ModelError(f"a row needs one field for each of {', '.join(wanted)}")
        if foreign := [name for name in (*words.foreign, *words.rare) if name in row]:
            raise ModelError(f"{foreign[0]} is given already, or is not an argument of this quantity")
        arguments: dict[str, Any] = {
            name: as_law(row[name], name) if is_law(row[name]) else exact(row[name], name, infinite=True)
            for name in words.names
            if name in row
        }
        return PrintedCell(arguments, Numerals([], ".").read(row["value"]), str(row.get("statistic", "")), line)
