"""One column of claim amounts, from a file as people save it."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

import sympy as sp

from symruin.checking.limits import MAX_CLAIMS_BYTES
from symruin.checking.reading.alignment import has_row_labels, placed
from symruin.checking.reading.grid import Field, Grid, Row
from symruin.checking.reading.lines import PHRASES, SEPARATORS, WORDS, lines_of, separated, spaced
from symruin.checking.reading.numerals import Numerals, decimal_mark, is_blank, is_number
from symruin.checking.reading.words import key
from symruin.checking.reading.workbook import read_source
from symruin.errors import ModelError
from symruin.limits import MAX_ATOMS
from symruin.parsing import arithmetic
from symruin.parsing.exact import about
from symruin.parsing.text import shorten

_SAMPLE = 200  # rows that settle the layout
_SIGN = (
    r"(?:(?:[A-Z]{1,2})?\$|[€£¥₹₩₽₺₪]|(?:kr|Kr|Fr|Rs)\.?|zł|Kč"
    r"|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|DKK|NOK|SEK|PLN|CZK|HUF|BRL|MXN|ZAR|HKD|SGD)"
)
_MONEY = re.compile(rf"([-+]?) ?(?:({_SIGN}) ?)?(.*?)(?:[.,]--?)?(?: ?({_SIGN}))?")
_PLAIN = re.compile(r"[0-9]{1,30}(?:([.,])[0-9]{1,30})?")
_AMOUNT = re.compile(r"(?:(?:claim|loss|paid|amount|size|value|cost|severity|gross|net|incurred|x)(?:e?s)? ?)+")
_LABEL = re.compile(
    r"(?:.* )?(?:id|no|nr|number|ref|reference|index|row|date|year|#)|(?:claim|policy)id|policy|unnamed 0"
)
_TOTAL = re.compile(r"(?:grand |sub ?)?(?:total|sum|summe|gesamt)\b.{0,20}|mean|average|median", re.IGNORECASE)
_WAY_OUT = "give the decimal mark with --claims-decimal"


def read_amounts(path: Any, column: str | None = None, decimal: str | None = None) -> list[sp.Rational]:
    """Return the amounts in a file, exactly. `column` is a title, or a number from 1, and `decimal` is "." or ","."""
    source = read_source(path, MAX_CLAIMS_BYTES)
    lines = lines_of(source) if isinstance(source, str) else []
    grids = [_grid(lines, column, decimal)] if isinstance(source, str) else source
    if not any(grid.rows for grid in grids):
        raise ModelError("the file is empty")
    grid = _sheet(grids, column)
    with about(f"sheet {shorten(grid.sheet)}" if len(grids) > 1 else ""):
        header, rows = _table(grid, column)
        if len(rows) > MAX_ATOMS:
            raise ModelError(f"the file has {len(rows):,} rows, past the limit of {MAX_ATOMS:,}")
        _check_gaps(grid, rows, lines)
        place = _column(header, rows, column)
        fields = [_field(row, place) for row in rows]
        numbers = _numbers(fields, decimal)
        # A total need not be labelled. Among a few small numbers, as in 1, 2, 3, it may be chance.
        if (len(rows) > 5 or len(rows[-1].fields) < len(rows[0].fields)) and 2 * numbers[-1] == sum(numbers):
            raise ModelError(
                f"line {rows[-1].line}: {shorten(fields[-1].text)} is the total of the rest: "
                "remove it, or move it up if it is a claim"
            )
        return [sp.Rational(*number.as_integer_ratio()) for number in numbers]


def _check_gaps(grid: Grid, rows: list[Row], lines: list[str]) -> None:
    """In a single column, an empty row between two amounts is an empty cell, unless all rows are spaced alike."""
    if any(len(row.fields) > 1 for row in rows):
        return
    claims = {row.line for row in rows}
    pairs = [(a.line, b.line) for a, b in pairwise(grid.rows) if a.line in claims and b.line in claims]
    usual = min((after - before for before, after in pairs), default=1)
    for before, after in pairs:
        if after - before > usual and not any(line.lstrip().startswith("#") for line in lines[before : after - 1]):
            raise ModelError(f"line {before + 1}: the amount is missing: give it, or remove the row")


def _split(text: str) -> tuple[str, str]:
    """Return the number in an amount of money, and its currency."""
    match = None if _PLAIN.fullmatch(text) or len(text) > 100 else _MONEY.fullmatch(text)
    return (match[1] + match[3], match[2] or match[4] or "") if match else (text, "")


def _is_amount(text: str) -> bool:
    return is_number(_split(text.strip("()"))[0])


def _has_amounts(row: Row) -> bool:
    return any(map(_is_amount, row.texts))


def _grid(lines: list[str], column: str | None, decimal: str | None) -> Grid:
    """Return the grid of the first separator that splits most lines into fields, and not just their numbers."""
    filled = [line for line in lines if line.strip()]
    sample = [line for line in filled[:_SAMPLE] if re.search(r"\d", line)]
    whole = [line for line in sample if _is_amount(line.strip().strip('"'))]
    above = filled[: filled.index(whole[0])][-1:] if whole else []
    for separator in (*SEPARATORS, " "):
        split = [line for line in sample if separator in re.sub('"[^"]*"', "x", line.strip(" "))]
        if 2 * len(split) < len(sample) or not split:
            continue
        if 2 * len(whole) > len(sample) and separator in ", ":
            # Each line is one number if the title is one word, or the lines differ in their number of marks.
            counts = {line.strip().count(separator) for line in whole}
            titles = re.split(",(?! )" if separator == "," else " {2,}", above[0].strip()) if above else []
            if len(titles) == 1 and (separator == "," or not _is_label(titles[0].split()[0])):
                continue
            is_money = any(_split(line.strip())[1] or re.search(r"\d[ ']\d{3},", line) for line in whole)
            if not titles and (len(counts) > 1 or decimal or is_money):
                continue
            if not titles and column is None:
                raise ModelError(
                    f"line {lines.index(whole[0]) + 1}: {shorten(whole[0].strip())} may be one number or several: "
                    f"{_WAY_OUT}, or the number of the column with --claims-column"
                )
        if separator != " ":
            return separated(lines, separator)
        return spaced(lines, max((PHRASES, WORDS), key=lambda pattern: _regularity(spaced(sample, pattern))))
    return separated(lines, "\t")


def _regularity(grid: Grid) -> int:
    """Return the number of rows that have an amount, and the usual number of fields."""
    return max(Counter(row.width for row in grid.rows if _has_amounts(row)).values(), default=0)


def _sheet(grids: list[Grid], column: str | None) -> Grid:
    found = [grid for grid in grids if any(map(_has_amounts, grid.rows[:_SAMPLE]))] or grids[:1]
    named = [grid for grid in found if any(_is_named(text, column) for row in grid.rows[:30] for text in row.texts)]
    if len(named or found) > 1:
        names = ", ".join(shorten(grid.sheet, 30) for grid in (named or found)[:10])
        raise ModelError(
            f"the amounts may be in any of the sheets {names}: name a column of just one with --claims-column, "
            "or save that sheet alone"
        )
    return (named or found)[0]


def _is_named(text: str, column: str | None) -> bool:
    return column is not None and (text.casefold() == column.strip().casefold() or key(text) == key(column) != "")


def _is_label(title: str) -> bool:
    return bool(_LABEL.fullmatch(key(title)))


def _table(grid: Grid, column: str | None) -> tuple[dict[int, str], list[Row]]:
    """Return the title of each column, and the rows of claims with positions that count columns."""
    rows = grid.rows
    start = _header_place(rows[:30], column)
    header, rows = rows[start] if start >= 0 else None, rows[start + 1 :]
    if rows and header and all(re.fullmatch(rf"[(\[]?{_SIGN}[)\]]?|<\w+>", text) for text in rows[0].texts):
        rows = rows[1:]
    while len(rows) > 1 and _is_footer(rows[-1], rows[-2]):
        rows = rows[:-1]
    if header:
        texts = header.texts
        rows = [row for row in rows if row.fields[0].text != texts[0] or row.texts != texts]
    if not rows or not any(map(_has_amounts, rows[:_SAMPLE])):
        first = (rows or grid.rows)[0]
        raise ModelError(f"found no column of amounts (line {first.line} is {shorten(first.text)})")
    if not grid.separator:
        return {each.start: each.text for each in header.fields} if header else {}, rows
    width = Counter(row.width for row in rows[:_SAMPLE]).most_common(1)[0][0]
    header = placed(header) if header and grid.is_spaced else header
    shift = bool(header and header.width == width - 1 and has_row_labels(rows, by_count=grid.separator != ","))
    width = width if not header or shift or grid.is_spaced else header.width
    for row in rows:
        count = row.width if grid.is_spaced or not header else max(row.fields[-1].end, width)
        if count != width and not any(map(_TOTAL.fullmatch, row.texts)):
            has_comma = count > width and grid.separator == ","
            advice = "quote a number that has a comma" if has_comma else "fill each column"
            raise ModelError(f"line {row.line}: the row has {count} fields, and not {width}: {advice}")
    if header and grid.is_spaced and header.width + shift != width:
        header = None  # its words cannot be matched with the columns
    titles = {each.start + shift: each.text for each in header.fields} if header else {}
    return titles, [placed(row) for row in rows] if grid.is_spaced else rows


def _header_place(rows: Sequence[Row], column: str | None) -> int:
    """Return the place of the last row above the claims, which is -1 if they start at once."""

    def is_claim(row: Row) -> bool:
        """A row whose amount is missing or misspelt is still a claim if it has a date or an id like a later row's."""
        later = {(each.start, _shape(each.text)) for other in rows if other.line > row.line for each in other.fields}
        if all(map(is_blank, row.texts)) or (len(row.texts) == 1 and re.fullmatch(r"[-+.]?\d\S*", row.text)):
            return True
        shapes = {(each.start, _shape(each.text)) for each in row.fields}
        return _has_amounts(row) or any("9" in shape for _, shape in shapes & later)

    first = next((place for place, row in enumerate(rows) if is_claim(row)), len(rows))
    named = [
        place
        for place, row in enumerate(rows)
        if any(_is_named(text, column) or _AMOUNT.fullmatch(key(text)) for text in row.texts) and not is_claim(row)
    ]
    if above := [place for place in named if place < first]:
        # Titles as wide as the header may stand under a heading such as "Claims".
        wider = (p for p in range(above[-1], first) if len(rows[p].fields) > len(rows[above[-1]].fields))
        return max(wider, default=above[-1])
    # Titles and notes may hold numbers, as "Year, 2024" does.
    if named and all(re.match(r"[^\W\d]{2}\D*$|$", row.first.text) or not is_claim(row) for row in rows[: named[0]]):
        return named[0]
    widest = min(max((len(row.fields) for row in rows[:first]), default=0), len(rows[-1].fields))
    last = max((place for place in range(first) if len(rows[place].fields) >= widest), default=-1)
    # pandas gives a column without a name the title 0.
    return 0 if rows[0].texts == ["0"] and rows[0].first.start == 1 and len(rows[-1].fields) == 2 else last


def _shape(text: str) -> str:
    """Return a field with 9 for each run of digits, so that all dates or ids of one kind are equal."""
    return re.sub(r"\d+", "9", text)


def _is_footer(row: Row, above: Row) -> bool:
    """Say whether a last row is a note. One word, such as "pending", stands for a missing amount."""
    if any(map(_TOTAL.fullmatch, row.texts)) or not re.match(r"[^\W\d]{2}|[*\[(]", row.text) or _has_amounts(row):
        return False
    is_apart = row.line > above.line + 1 and " " in row.text
    return bool(re.match(r"\D*:|\*", row.text)) or (is_apart and len(row.fields) <= len(above.fields))


def _column(titles: dict[int, str], rows: Sequence[Row], column: str | None) -> int:
    sample = rows[:_SAMPLE]
    counts = Counter(each.start for row in sample for each in row.fields if _is_amount(each.text))
    filled = Counter(each.start for row in sample for each in row.fields if not is_blank(each.text))
    numeric = sorted(p for p in counts if 2 * counts[p] >= filled[p] or _AMOUNT.fullmatch(key(titles.get(p, ""))))

    def listed(places: Sequence[int]) -> str:
        return ", ".join(shorten(titles[place], 30) if place in titles else str(place + 1) for place in places[:20])

    if column is not None:
        same = [place for place, title in titles.items() if title == column.strip()]
        found = same or [place for place, title in titles.items() if _is_named(title, column)]
        if not found and re.fullmatch("[0-9]{1,5}", column) and int(column) - 1 in filled:
            return int(column) - 1
        if len(found) != 1:
            known = listed(sorted({*titles, *filled}))
            raise ModelError(
                f"{'several columns are' if found else 'no column is'} named {shorten(column)}: "
                f"give the title or the number of one of {known}"
            )
        return found[0]
    others = [place for place in numeric if not _is_label(titles.get(place, ""))]
    if len(filled) > 1 and titles and others[:1] == [0] and 0 not in titles and has_row_labels(sample, by_count=True):
        others = others[1:]
    if len(others) > 1:
        raise ModelError(f"the amounts may be in any of the columns {listed(others)}: choose one with --claims-column")
    unread = [place for place, title in titles.items() if _AMOUNT.fullmatch(key(title)) and place not in numeric]
    is_count = len(filled) > 1 and len(sample) > 3 and others == [0] and has_row_labels(sample, by_count=True)
    if not others or is_count or (unread and not _AMOUNT.fullmatch(key(titles.get(others[0], "")))):
        known = listed(sorted({*titles, *filled}))
        raise ModelError(f"no column plainly holds the amounts: choose one of {known} with --claims-column")
    return others[0]


def _field(row: Row, place: int) -> Field:
    found = None
    for each in row.fields:
        if each.start == place and not each.carried:
            found = each
        if _TOTAL.fullmatch(each.text):
            raise ModelError(f"line {row.line}: {shorten(each.text)} is no claim: remove the row")
    if found is None or is_blank(found.text):
        raise ModelError(f"line {row.line}: the amount is missing: give it, or remove the row")
    return found


def _numbers(fields: Sequence[Field], decimal: str | None) -> list[Decimal]:
    """Return the amounts. Those that can be read in only one way settle the decimal mark of the rest."""
    parts = [_split(each.stored or each.text) for each in fields]
    marks: dict[str | None, Field] = {}
    currencies: dict[str, Field] = {}
    for each, (text, currency) in zip(fields, parts, strict=True):
        marks.setdefault("" if each.stored else decimal_mark(text), each)
        currencies.setdefault(currency, each)
    if len(named := [(currency, each) for currency, each in currencies.items() if currency]) > 1:
        raise ModelError(f"line {named[1][1].line}: the amounts are in both {named[0][0]} and {named[1][0]}: use one")
    seen = [mark for mark in marks if mark]
    mark = decimal or next(iter(seen), None) or ("." if {"$", "£"} & set(currencies) else None)
    if odd := [marks[other] for other in seen if other != mark]:
        cause = "as given" if decimal else f"as on line {marks[mark].line}"
        raise ModelError(f"line {odd[0].line}: the decimal mark of {shorten(odd[0].text)} is not {mark!r}, {cause}")
    if mark is None and None in marks:
        raise ModelError(
            f"line {marks[None].line}: in {shorten(marks[None].text)} the mark may be decimal, or may separate "
            f"thousands: {_WAY_OUT}"
        )
    numerals, numbers = Numerals([], mark or "."), []
    for each, (text, _) in zip(fields, parts, strict=True):
        plain = _PLAIN.fullmatch(text)
        if plain and plain[1] in (None, "." if each.stored else mark):
            number = Decimal(text.replace(",", "."))
        else:
            with about(f"line {each.line}"):
                number = Decimal(text.rstrip("%")) if each.stored else numerals.read(text)
                if not number.is_finite() or "%" in text:
                    raise ModelError(f"{shorten(each.text)} is not an amount")
                arithmetic.decimal(number)  # which refuses one that is too long to hold exactly
        if number <= 0:
            raise ModelError(f"line {each.line}: an amount must be above 0, not {shorten(each.text)}: remove the row")
        numbers.append(number)
    return numbers
