"""The printed numbers of a table, each with its arguments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symruin.checking.limits import MAX_TABLE_CELLS
from symruin.checking.reading import doubts
from symruin.checking.reading.alignment import in_columns
from symruin.checking.reading.blocks import blocks_of
from symruin.checking.reading.doubts import Doubt
from symruin.checking.reading.grid import Block, Field, Grid, Misfit, Row
from symruin.checking.reading.headers import Column, Header, spread, upright
from symruin.checking.reading.lines import grids
from symruin.checking.reading.numerals import Numerals, is_blank, is_number, relation_of
from symruin.checking.reading.words import Vocabulary
from symruin.errors import ModelError
from symruin.parsing import arithmetic
from symruin.parsing.exact import about
from symruin.parsing.text import shorten

_FRACTION = re.compile(r"([0-9]{1,30}) ?/ ?([1-9][0-9]{0,30})")
_WORDS_AFTER = re.compile(r"[.,;:)]*(?: [^\W\d]\D*| \(\D*)?$")
_DITTO = ('"', "''", "〃")
_STORED = Numerals([], ".")


@dataclass(frozen=True)
class PrintedCell:
    """One printed number, with its arguments. `label` tells apart columns that have the same arguments.

    With a `relation` such as "<" the number is a bound. `doubts` are the ways in which it may have been misread.
    """

    arguments: dict[str, sp.Expr]
    printed: Decimal
    label: str = ""
    line: int = field(default=0, compare=False)
    relation: str = field(default="", repr=False)
    doubts: tuple[Doubt, ...] = field(default=(), repr=False, compare=False)


@dataclass
class Reading:
    """The cells of a table, and a sentence for each thing in it that was passed over."""

    cells: list[PrintedCell] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read_cells(source: str | list[Grid], words: Vocabulary, decimal: str | None = None) -> Reading:
    r"""Return the cells of a table in text, or in the sheets of a workbook.

    >>> read_cells("Table 1\nT; u=10\n2; 0,0013", Vocabulary(("u", "t"), ("u",))).cells
    [PrintedCell(arguments={'u': 10, 't': 2}, printed=Decimal('0.0013'), label='', line=3)]
    """
    if isinstance(source, str):
        reading = _of_text(source, words, decimal)
        lines = [(number, line) for number, line in enumerate(source.splitlines(), 1) if line.strip()]
    else:
        reading = _of_sheets(source, words, decimal)
        lines = [(grid.rows[0].line, grid.rows[0].text) for grid in source]
    if reading.cells:
        return reading
    if not lines:
        raise ModelError("the file is empty")
    names = words.axes or ("u",)
    raise ModelError(
        f"found no header with rows of numbers under it (line {lines[0][0]} is {shorten(lines[0][1])}): name the "
        f"columns, as in '{','.join(names)},value'"
        + (f" or '{names[-1]},{names[0]}=0,{names[0]}=10'" if len(names) == 2 else "")
    )


def _of_text(text: str, words: Vocabulary, decimal: str | None) -> Reading:
    failures: list[ModelError] = []
    for grid in grids(text):
        try:
            if (reading := _Reader(grid, words, decimal).read()).cells:
                return reading
            failures = [error for error in failures if not isinstance(error, Misfit)]  # it was no table after all
        except ModelError as error:
            if grid.separator not in ", ":  # commas may be decimal
                raise
            failures.append(error)
    if failures:
        failure = next((error for error in failures if not isinstance(error, Misfit)), failures[:2][-1])
        raise ModelError(str(failure))
    return Reading()


def _of_sheets(sheets: list[Grid], words: Vocabulary, decimal: str | None) -> Reading:
    whole = Reading()
    for grid in sheets:
        name = f"sheet {shorten(grid.sheet)}"
        with about(name if len(sheets) > 1 else ""):
            # The name of a sheet is its first heading.
            title = Row(0, (Field(grid.sheet, 0, 1, 0),))
            reading = _Reader(grid, words, decimal, [title], len(whole.cells)).read()
        doubt = (doubts.of_sheet(grid.sheet, words),) * (len(sheets) > 1 and not words.settings(grid.sheet))
        whole.cells += [replace(cell, doubts=cell.doubts + doubt) for cell in reading.cells]
        whole.skipped += [f"{name}, {note}" if len(sheets) > 1 else note for note in reading.skipped]
        whole.skipped += [name] * (not reading.cells)
    return whole


class _Heading(NamedTuple):
    """An argument that a line of text sets for the rows under it."""

    value: str
    row: Row


class _Reader:
    def __init__(
        self, grid: Grid, words: Vocabulary, decimal: str | None, titles: Sequence[Row] = (), count: int = 0
    ) -> None:
        self.grid, self.words, self.decimal, self.count = grid, words, decimal, count
        self.titles, self.blocks = blocks_of(grid, words)
        self.titles[:0] = titles
        self.reading = Reading()
        self.headings: dict[str, _Heading] = {}
        self.left_out: set[str] = set()  # the arguments that cells read so far have not had
        self.panel: list[Row] = []  # the last lines of text above a row, without those that only set arguments

    def read(self) -> Reading:
        if not self.blocks:
            return self.reading
        rows = [row for block in self.blocks for row in (*block.header, *block.body)]
        self.numerals = Numerals((each.text for row in rows for each in row.fields if not each.stored), self.decimal)
        for row in self.titles:
            self._take_heading(row)
        # The user's choice may be of rows, by a label beside them or a heading above them.
        labels = [row.text for row in self.titles]
        blocks = [upright(in_columns(block, self.grid, self.words), self.words) for block in self.blocks]
        labels += [text for block in blocks for row in block.body for text in (row.text, *row.texts)]
        titles = [text for block in blocks for row in block.header for text in row.texts]
        self.by_rows = any(map(self.words.is_chosen, labels)) and not any(map(self.words.is_chosen, titles))
        self.panel = [row for row in self.titles if self.words.is_chosen(row.text)]
        for block in blocks:
            self._read_block(block)
        if not self.reading.cells:
            raise ModelError(f"line {self.blocks[0].header[0].line}: the table under this header has no values")
        self._check_headings(self.headings)
        return self.reading

    def _take_heading(self, row: Row) -> None:
        settings = self.words.settings(row.text)
        self.headings |= {name: _Heading(text, row) for name, text in settings.items() if name in self.words.names}

    def _check_headings(self, names: Iterable[str]) -> None:
        """Refuse an argument that is set only after some rows: they would be checked at its default."""
        if late := [name for name in names if name in self.left_out]:
            raise ModelError(
                f"line {self.headings[late[0]].row.line}: {late[0]} is set in text inside the table or under it, and "
                "not above its first rows: put it in a column, or give it as an argument"
            )

    def _skip(self, note: str) -> None:
        if note not in self.reading.skipped[-100:]:
            self.reading.skipped.append(note)

    def _read_block(self, block: Block) -> None:
        words = replace(self.words, column=None) if self.by_rows else self.words
        first = next(place for place in range(len(block.body)) if place not in block.notes)
        given = [*self.headings, *(name for row in block.body[:first] for name in words.settings(row.text))]
        with about(f"line {block.header[-1].line}"):
            header = Header(block, words, given, self.grid.is_spaced)
            settings = {c.place: {n: self._argument(t, n) for n, t in c.settings.items()} for c in header.values}
            if missing := [name for name in header.unset() if name in words.needed and name not in given]:
                raise ModelError(f"the table does not give {missing[0]}: add a column, or give it as an argument")
        passed = [c for c in header.columns if not c.is_value and not c.argument]
        for column in passed:
            if column.title:
                self._skip(f"column {shorten(column.title)}")
        for row in block.header[1:]:
            said = any(words.name(text) or words.settings(text) or is_number(text) for text in row.texts)
            if not said and not any(c.in_percent or (c.label and c.settings) for c in header.columns):
                self._skip(f"line {row.line}, {shorten(row.text)}")
        suspects = doubts.Suspects(header, self.titles, given, self.grid.is_spaced)
        rows = iter(_filled_down(block.data, header.columns))
        for place, row in enumerate(block.body):
            if place in block.notes:
                self._take_heading(row)
                if not doubts.is_understood(row, words):
                    self.panel = [*self.panel[-3:], row] if place - 1 in block.notes else [row]
                    self._skip(f"line {row.line}, {shorten(row.text)}")
                continue
            fields = next(rows)
            labels = [*(each.text for each in fields.values()), *(note.text for note in self.panel)]
            if self.by_rows and not any(map(self.words.is_chosen, labels)):
                continue
            self.headings = {name: each for name, each in self.headings.items() if name not in header.names}
            self._check_headings(self.headings)
            self._check_width(row, header.columns)
            if len(row.fields) == 1 and not any(column.place in fields for column in header.values):
                self._skip(f"line {row.line}, {shorten(row.text)}")
            self.reading.cells += self._cells(row, fields, header, settings, suspects)
            if self.count + len(self.reading.cells) > MAX_TABLE_CELLS:
                raise ModelError(f"the table is past the limit of {MAX_TABLE_CELLS:,} cells: split it")

    def _check_width(self, row: Row, columns: list[Column]) -> None:
        width = max(column.place for column in columns if column.texts or column.is_value) + 1
        if (count := row.fields[-1].start + 1) > width:
            advice = ": if the commas are decimal, quote the numbers or separate them by ;"
            cause = advice if self.grid.separator == "," else ""
            raise ModelError(f"line {row.line}: the row has {count} fields, and the header has {width}{cause}")

    def _cells(
        self,
        row: Row,
        fields: dict[int, Field],
        header: Header,
        settings: dict[int, dict[str, Any]],
        suspects: doubts.Suspects,
    ) -> Iterator[PrintedCell]:
        empty = Field("", 0, 0, row.line)
        filled = [column for column in header.values if not is_blank(fields.get(column.place, empty).text)]
        used = {axis.place for column in filled for axis in column.axes.values()}
        own = {}
        for column in header.columns:
            each = fields.get(column.place, empty)
            # A row without values needs no arguments, but what it has must still be numbers.
            if column.argument and (column.place in used or not is_blank(each.text)):
                with about(f"line {each.line}"):
                    text = _with_unit(each.stored or each.text, column)
                    own[column.place] = self._argument(text, column.argument, bool(each.stored))
        above = {name: self._heading_value(name) for name in self.headings} if filled else {}
        notes = dict.fromkeys((*(each.row for each in self.headings.values()), *self.panel))
        unclear = [n for n in notes if not (doubts.is_understood(n, self.words) or self.words.is_chosen(n.text))]
        shared = [doubts.of_text(note, self.words) for note in unclear]
        for column in filled:
            each = fields[column.place]
            relation, text = relation_of(_with_unit(each.text, column))
            with about(f"line {each.line}"):
                printed = (_STORED if each.stored else self.numerals).read(text)
            every = above | {name: own[axis.place] for name, axis in column.axes.items()} | settings[column.place]
            self.left_out |= set(self.words.names) - set(every)
            arguments = {name: every[name] for name in self.words.names if name in every}
            found = (*suspects.of(column, fields, arguments), *shared)
            yield PrintedCell(arguments, printed, column.label, each.line, relation, found)

    def _heading_value(self, name: str) -> Any:
        value, row = self.headings[name]
        try:
            return self._argument(value.split()[0].rstrip(".") if name in self.words.worded else _bare(value), name)
        except (ModelError, IndexError):
            raise ModelError(
                f"line {row.line}: {name} is set in text above the rows, but {shorten(value)} is not one number: "
                "put it in a column, or give it as an argument"
            ) from None

    def _argument(self, text: str, name: str, is_stored: bool = False) -> Any:
        own = {} if text[:1].isdigit() else self.words.settings(text)
        if own and set(own) != {name}:
            raise ModelError(f"{shorten(text)} stands in the column of {name}")
        text = re.sub(r"(?<=\d) years?$", "", own.get(name, text))
        if is_blank(text):
            raise ModelError(f"{name} is {shorten(text) if text else 'empty'}: give it on every row that has a value")
        if fraction := _FRACTION.fullmatch(text):
            return sp.Rational(int(fraction[1]), int(fraction[2]))
        if name in self.words.worded and not is_number(text):
            return text
        with about(name):
            number = (_STORED if is_stored else self.numerals).read(text)
            return arithmetic.decimal(number) if number.is_finite() else sp.oo * (-1 if number < 0 else 1)


def _bare(value: str) -> str:
    """Return the value of a setting in a sentence, without the words after it."""
    return value[: match.start()] if (match := _WORDS_AFTER.search(value)) else value


def _with_unit(text: str, column: Column) -> str:
    """Return a field with the percent sign that its header gives it."""
    return text + " %" if column.in_percent and is_number(text + " %") else text


def _filled_down(data: list[Row], columns: list[Column]) -> list[dict[int, Field]]:
    """Return the fields of each row, with an argument that is given once for a group of rows on each of them.

    Such an argument is never written twice running, and another column tells the rows of a group apart.
    """
    rows = [{place: each for place, each in row.by_column().items() if each.text not in _DITTO} for row in data]
    labels = [c for c in columns if not c.is_value and (c.argument or (c.cells and not c.is_numeric))]
    for column in reversed(labels):
        last = next((c.place for c in columns if c.is_value and c.place > column.place), 0)
        inner = [c.place for c in labels if column.place < c.place < last]
        inner = inner or [c.place for c in labels if c.argument and len(c.cells) == len(rows) and c is not column]
        keys = [tuple(row[place].text for place in inner if place in row) for row in rows]
        own = [row.get(column.place) for row in rows]
        repeats = any(a and b and a.text == b.text and not b.carried for a, b in pairwise(own))
        if not inner or all(own) or repeats:
            continue
        seen, sources = set(), spread([str(k) if f else "" for k, f in enumerate(own)], keys)
        for row, key, source in zip(rows, keys, sources, strict=True):
            if source and key and (source, key) not in seen:
                row.setdefault(column.place, own[int(source)])  # type: ignore[arg-type]
            seen.add((source, key))
    return rows
