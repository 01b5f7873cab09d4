"""Find the table among the lines of a file, and return its cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import sympy as sp

from symruin.checking.limits import MAX_TABLE_CELLS
from symruin.checking.reading.headers import Column, Vocabulary, columns_of
from symruin.checking.reading.lines import Row, splittings
from symruin.checking.reading.numerals import Numerals, is_blank, is_number
from symruin.errors import ModelError
from symruin.parsing import arithmetic
from symruin.parsing.exact import about
from symruin.parsing.text import shorten

_FRACTION = re.compile(r"([0-9]{1,30}) ?/ ?([1-9][0-9]{0,30})")
_PROSE = re.compile(r"[^\W\d]{3}|[*†‡%]|[^\W\d]+ [^\W\d]")


@dataclass(frozen=True)
class PrintedCell:
    """One printed number, with its arguments. `label` tells apart columns that have the same arguments."""

    arguments: dict[str, sp.Expr]
    printed: Decimal
    label: str = ""
    line: int = field(default=0, compare=False)


@dataclass
class Reading:
    """The cells of a table, and a sentence for each thing in it that was passed over."""

    cells: list[PrintedCell] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read_cells(text: str, words: Vocabulary, decimal: str | None = None) -> Reading:
    r"""Return the cells of a long or a wide table.

    >>> read_cells("Table 1\nT; u=10\n2; 0,0013", Vocabulary(("u", "t"), ("u",))).cells
    [PrintedCell(arguments={'u': 10, 't': 2}, printed=Decimal('0.0013'), label='', line=3)]
    """
    failure = None
    for separator, rows in splittings(text):
        if blocks := _blocks(rows, words):
            try:
                return _Reader(rows, separator, words, decimal).read(blocks)
            except ModelError as error:
                if separator != " ":
                    raise
                failure = error
    if failure is not None:
        raise failure
    first = next((f"line {n} is {shorten(line)}" for n, line in enumerate(text.splitlines(), 1) if line.strip()), None)
    if first is None:
        raise ModelError("the file is empty")
    names = words.names or ("u",)
    raise ModelError(
        f"found no header with rows of numbers under it ({first}): name the columns, as in "
        f"'{','.join(names)},value'" + (f" or '{names[-1]},{names[0]}=0,{names[0]}=10'" if len(names) == 2 else "")
    )


def _blocks(rows: list[Row], words: Vocabulary) -> list[tuple[int, int]]:
    """Return the place of each header, and of the first row of numbers under it."""
    headers = [words.is_header(row) for row in rows]
    numeric = [not header and any(map(is_number, row.fields)) for row, header in zip(rows, headers, strict=True)]
    found = []
    for place in range(len(rows) - 1):
        if headers[place] and numeric[place + 1]:
            found.append((place, place + 1))
        elif (
            headers[place]
            and not headers[place + 1]
            and not rows[place].spans
            and numeric[place + 2 : place + 3] == [True]
        ):
            found.append((place, place + 2))
    # A title may mention an argument, and the line under it may hold a year.
    return [(head, first) for head, first in found if not _is_prose(rows[first], words) or not rows[first].spans]


def _is_prose(row: Row, words: Vocabulary) -> bool:
    first = next(text for text in row.fields if text)
    return bool(_PROSE.match(first)) and not is_number(first) and words.name(re.split("[=→]", first)[0].strip()) is None


class _Reader:
    def __init__(self, rows: list[Row], separator: str, words: Vocabulary, decimal: str | None) -> None:
        self.rows, self.separator, self.words, self.decimal = rows, separator, words, decimal
        self.reading = Reading()

    def read(self, blocks: list[tuple[int, int]]) -> Reading:
        rows = self.rows
        self.numerals = Numerals((text for row in rows[blocks[0][0] :] for text in row.fields), self.decimal)
        for (head, first), end in zip(blocks, [*(head for head, _ in blocks[1:]), len(rows)], strict=True):
            header, body = self._lined_up(rows[head], rows[first:end])
            lower = rows[head + 1] if first > head + 1 else None
            with about(f"line {header.line}"):
                columns = columns_of(header, lower, body, self.words)
                settings = [{n: self._argument(text, n) for n, text in c.settings.items()} for c in columns]
            self._check_prose(rows[: blocks[0][0]], columns, is_title=True)
            for column in columns:
                note = f"column {shorten(column.title)}"
                if column.title and not column.is_value and not column.argument and note not in self.reading.skipped:
                    self.reading.skipped.append(note)
            if lower and not any(c.in_percent or (c.label and c.settings) for c in columns):
                self.reading.skipped.append(f"line {lower.line}, {shorten(' '.join(lower.fields).strip())}")
            for row in body:
                if self._is_note(row, columns):
                    self._check_prose([row], columns, is_title=False)
                    self.reading.skipped.append(f"line {row.line}, {shorten(' '.join(row.fields).strip())}")
                    continue
                with about(f"line {row.line}"):
                    self.reading.cells += self._cells(row, columns, settings)
                if len(self.reading.cells) > MAX_TABLE_CELLS:
                    raise ModelError(f"the table is past the limit of {MAX_TABLE_CELLS:,} cells: split it")
        if not self.reading.cells:
            raise ModelError(f"line {rows[blocks[0][0]].line}: the table under this header has no values")
        return self.reading

    def _is_note(self, row: Row, columns: list[Column]) -> bool:
        """Say whether a row is text. One with values is not, whatever stands in place of its arguments."""
        pairs = list(zip(row.fields, columns, strict=False))
        if not row.spans:
            return _is_prose(row, self.words) and not any(is_number(text) for text, _ in pairs)
        last = row.fields[-sum(column.is_value for column in columns) :]
        has_values = all(map(is_number, last)) and not all(re.fullmatch(r"\d+[.,]?", text) for text in last)
        return _is_prose(row, self.words) and not has_values

    def _check_prose(self, rows: Sequence[Row], columns: list[Column], is_title: bool) -> None:
        """Refuse to pass over text that sets an argument: the default would be checked in its place."""
        given = {name for column in columns for name in (column.argument, *column.settings)}
        for row in rows:
            for name in self.words.settings(" ".join(row.fields)):
                if name in self.words.names and name not in given:
                    place = "above" if is_title else "inside"
                    raise ModelError(
                        f"line {row.line}: {name} is set in text {place} the table: put it in a column, "
                        "or give it as an argument"
                    )

    def _lined_up(self, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
        """Return the header and the rows with a field for each column, where spaces or tabs only align them."""
        data = [row for row in body if not _is_prose(row, self.words)]
        # Under an empty corner stand the rows' arguments, which packing would move under the first header.
        has_corner = not header.fields[0] and any(row.fields[0] for row in data)
        has_corner &= not any(self.words.name(text) or self.words.corner(text) for text in header.fields)
        if self.separator == "\t" and not has_corner:
            packed = [Row(row.line, tuple(filter(None, row.fields))) for row in (header, *data)]
            if len({len(row.fields) for row in packed}) == 1 and len(data) == len(body):
                return packed[0], packed[1:]
        if not header.spans or not data:
            return header, body
        if all(map(self.words.settings, header.fields)):
            header = Row(header.line, ("", *header.fields), (data[0].spans[0], *header.spans))
        # A header of several words, such as "ruin probability", over the last column.
        width = max(len(row.fields) for row in data)
        tail = header.fields[width - 1 :]
        if len(tail) > 1 and not any(self.words.name(t) or self.words.settings(t) or is_number(t) for t in tail):
            span = (header.spans[width - 1][0], header.spans[-1][1])
            header = Row(header.line, (*header.fields[: width - 1], " ".join(tail)), (*header.spans[: width - 1], span))
        full = [header, *(row for row in data if len(row.fields) == len(header.fields))]
        reach = [(min(a for a, _ in s), max(b for _, b in s)) for s in zip(*(row.spans for row in full), strict=True)]
        short = {row.line for row in data if 1 < len(row.fields) < len(reach)}
        return header, [_placed(row, reach) if row.line in short else row for row in body]

    def _argument(self, text: str, name: str) -> sp.Expr:
        own = self.words.settings(text)
        if own and set(own) != {name}:
            raise ModelError(f"{shorten(text)} stands in the column of {name}")
        text = own.get(name, text)
        if is_blank(text):
            raise ModelError(f"{name} is {shorten(text) if text else 'empty'}: give it on every row that has a value")
        if fraction := _FRACTION.fullmatch(text):
            return sp.Rational(int(fraction[1]), int(fraction[2]))
        with about(name):
            number = self.numerals.read(text)
            return arithmetic.decimal(number) if number.is_finite() else sp.oo * (-1 if number < 0 else 1)

    def _cells(self, row: Row, columns: list[Column], settings: list[dict[str, sp.Expr]]) -> Iterator[PrintedCell]:
        width = max(place for place, column in enumerate(columns) if column.title or column.is_value) + 1
        if any(row.fields[width:]):
            cause = ": if the commas are decimal, quote the numbers or separate them by ;" * (self.separator == ",")
            count = max(place for place, text in enumerate(row.fields) if text) + 1
            raise ModelError(f"the row has {count} fields, and the header has {width}{cause}")
        fields = [*row.fields, *[""] * len(columns)]
        filled = [p for p, column in enumerate(columns) if column.is_value and not is_blank(fields[p])]
        named = [(c.argument, _with_unit(text, c)) for c, text in zip(columns, fields, strict=False) if c.argument]
        # A row without values needs no arguments, but what it has must still be numbers.
        arguments = {name: self._argument(text, name) for name, text in named if filled or not is_blank(text)}
        for place in filled:
            column, text = columns[place], fields[place]
            printed = self.numerals.read(_with_unit(text, column))
            every = arguments | settings[place]
            yield PrintedCell(
                {name: every[name] for name in self.words.names if name in every}, printed, column.label, row.line
            )


def _with_unit(text: str, column: Column) -> str:
    """Return a field with the percent sign that its header gives it."""
    return text + " %" if column.in_percent and is_number(text + " %") else text


def _placed(row: Row, reach: list[tuple[int, int]]) -> Row:
    """Put each field of a short row in the one column that it stands under."""
    fields = [""] * len(reach)
    for text, (start, end) in zip(row.fields, row.spans, strict=True):
        under = [place for place, (left, right) in enumerate(reach) if start < right and left < end]
        if len(under) != 1 or fields[under[0]]:
            raise ModelError(
                f"line {row.line}: the row has {len(row.fields)} fields for {len(reach)} columns, and "
                f"{shorten(text)} is under no one column: write - in the empty cells"
            )
        fields[under[0]] = text
    return Row(row.line, tuple(fields))
