"""The one form into which every source is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symruin.errors import ModelError


class Field(NamedTuple):
    """Text that reaches from `start` up to `end`: in columns, or in characters where spaces align it.

    `stored` is a workbook's number before its format rounds it. A `carried` field repeats a cell that spans rows.
    """

    text: str
    start: int
    end: int
    line: int
    stored: str = ""
    quoted: bool = False
    carried: bool = False


class Row(NamedTuple):
    """The fields of one row that are not empty. `width` counts the empty ones too."""

    line: int
    fields: tuple[Field, ...]
    width: int = 0

    @property
    def texts(self) -> list[str]:
        """The texts that were written in this row."""
        return [each.text for each in self.fields if not each.carried]

    @property
    def first(self) -> Field:
        return next(each for each in self.fields if not each.carried)

    @property
    def text(self) -> str:
        return " ".join(self.texts)

    def by_column(self) -> dict[int, Field]:
        return {each.start: each for each in self.fields}


@dataclass(frozen=True)
class Grid:
    """The rows of a file or of a sheet, without the empty ones. A workbook has no `separator`."""

    rows: list[Row]
    separator: str = ""
    sheet: str = ""

    @property
    def is_spaced(self) -> bool:
        """Whether positions count characters, so that the columns have yet to be found."""
        return self.separator == " "


@dataclass
class Block:
    """The rows of one header, and those under it. `notes` holds the places in `body` of the rows that are text."""

    header: list[Row]
    body: list[Row] = field(default_factory=list)
    notes: set[int] = field(default_factory=set)
    guesses: list[str] = field(default_factory=list)

    @property
    def data(self) -> list[Row]:
        return [row for place, row in enumerate(self.body) if place not in self.notes]


class Misfit(ModelError):
    """The fields do not line up in columns, so another way to split the lines may be the right one."""


def joined(fields: Sequence[Field]) -> Field:
    """Return the one field that some words make."""
    return fields[0]._replace(text=" ".join(each.text for each in fields), end=fields[-1].end)


def spanned(rows: list[Row], spans: list[tuple[Field, range]]) -> list[Row]:
    """Carry each field into the other rows, given by their places, that it spans. Then leave out the empty rows."""
    for each, places in spans:
        for place in range(max(places.start, 0), min(places.stop, len(rows))):
            row = rows[place]
            if row.fields and each.start not in row.by_column():
                fields = sorted((*row.fields, each._replace(carried=True)), key=lambda other: other.start)
                rows[place] = row._replace(fields=tuple(fields))
    return [row for row in rows if row.fields]
