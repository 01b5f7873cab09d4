"""What may have been misread, so that the reading and not the table is blamed when its cells come out wrong."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from symruin.checking.reading.grid import Field, Row
from symruin.checking.reading.headers import Column, Header
from symruin.checking.reading.lines import DIGIT_GROUP
from symruin.checking.reading.words import SCALE, Vocabulary, key, says_percent, unit
from symruin.parsing.text import shorten

_MULTIPLE = re.compile(
    r"thousand|million|billion|hundred|000|10 ?\^|\b(?:k|m|mn|mio|bn)\b|month|week|day", re.IGNORECASE
)
_DURATION = re.compile(r"year|month|\bdays?\b|horizon|\bfinite|within", re.IGNORECASE)
_REMARK = re.compile(r"\b(?:err|s ?[ed]\b|std|diff|rel|abs|cpu|sec|digits|ci\b|lower|upper|bound|no\b|id\b|row|index)")


class Doubt(NamedTuple):
    """A possible misreading. Cells share its `kind`, and those of one group also its `value`."""

    kind: str
    value: str
    sentence: str


def _way_out(words: Vocabulary, example: str) -> str:
    names = " or ".join(words.order or words.names)
    return f"If it gives {names}, {example}; if a parameter, give the model that symbol, as in --loading theta"


def is_understood(row: Row, words: Vocabulary) -> bool:
    """Say whether a line of text does nothing but set arguments."""
    return words.is_only_settings(row.text) and set(words.settings(row.text)) <= set(words.names)


def of_text(row: Row, words: Vocabulary) -> Doubt:
    """Return the doubt about the cells under a line of text."""
    used = [name for name in words.settings(row.text) if name in words.names]
    fate = f"was read only for {' and '.join(used)}" if used else "was passed over"
    way = _way_out(words, "write it as in t = 2") + "; otherwise remove it, or choose one group with --column"
    return Doubt("text", str(row.line), f"line {row.line}, {shorten(row.text)}, {fate}. {way}")


def of_sheet(name: str, words: Vocabulary) -> Doubt:
    """Return the doubt about the cells of one sheet among several."""
    way = _way_out(words, "write it as in t = 2") + "; otherwise keep one table to a file"
    return Doubt("sheet", name, f"the name of the sheet {shorten(name)} was passed over. {way}")


class Suspects:
    """The doubts that the header of one block leaves."""

    def __init__(self, header: Header, titles: Sequence[Row], given: Sequence[str], is_spaced: bool) -> None:
        self.words, self.is_spaced = header.words, is_spaced
        self.unset = [name for name in header.unset() if name not in given]
        self.shared = [Doubt(guess, "", guess) for guess in header.guesses]
        for row in titles:
            if says_percent(row.text) or SCALE.search(row.text):
                way = "A title does not scale the values: write them as in 1.2e-3, or put % in their header"
                self.shared.append(Doubt("scale", "", f"line {row.line}, {shorten(row.text)}, was passed over. {way}"))
            elif "t" in self.unset and _DURATION.search(row.text):
                self.shared.append(of_text(row, self.words))
        first = next((column.place for column in header.columns if column.cells), 0)
        figures = min(_figures(column) for column in header.values)
        others = [c for c in header.columns if not c.is_value and not c.argument and c.cells]
        # A column with as many digits as the values holds other values, and one without a title numbers the rows.
        self.passed = [
            column
            for column in others
            if not _REMARK.search(key(column.title))
            and (not column.is_numeric or _figures(column) < figures)
            and (
                column.texts
                or column.place > first
                or len(set(column.cells)) < len(column.cells)
                or column.cells[0][0].isalpha()
            )
        ]

    def of(self, column: Column, fields: Mapping[int, Field], arguments: Mapping[str, Any]) -> Iterator[Doubt]:
        """Yield the doubts about one cell."""
        yield from self.shared
        for other in self.passed:
            name = f"the column {shorten(other.title) if other.texts else other.place + 1}"
            way = _way_out(self.words, "name it so") + "; otherwise remove it"
            way = way if other.is_numeric else "Choose its rows by their label with --column, or remove it"
            value = fields[other.place].text if other.place in fields else ""
            yield Doubt(name, value, f"{name} was passed over. {way}")
        for name, axis in column.axes.items():
            if _MULTIPLE.search(measure := unit(axis.title)) and arguments[name] != 0:
                way = f"Write {name} in the model's own units, and remove it"
                yield Doubt(name, "", f"the unit {shorten(measure)} of {name} was passed over. {way}")
        title = " ".join(column.words)
        hints = re.search(r"\d", title) or set(re.split(r"\W+", unit(title))) & set(self.unset)
        if (";" in column.title and "=" not in column.title) if column.settings else (self.unset and hints):
            way = "Give each argument in a column, in the header as in t=2, or as an argument"
            yield Doubt(column.title, "", f"the header {shorten(column.title)} may hide an argument. {way}")
        pair = [fields[place].text for place in (column.place - 1, column.place) if place in fields]
        if self.is_spaced and re.search(DIGIT_GROUP, " ".join(pair)) and len(pair) == 2 and pair[1].isdigit():
            way = "If its digits are in groups, remove the spaces in them, and write - in the empty cells"
            line = fields[column.place].line
            yield Doubt("groups", "", f"line {line}: {shorten(' '.join(pair))} was read as two numbers. {way}")


def _figures(column: Column) -> int:
    return max((len(re.sub(r"\D", "", re.split(r"[eE(x]", cell)[0])) for cell in column.cells[:200]), default=0)


def blamed(doubts: Sequence[Sequence[Doubt]], points: Sequence[Any], wrong: Sequence[bool]) -> Doubt | None:
    """Return a doubt that would explain the wrong cells. `points` are equal for cells with the same arguments.

    It does if most of its cells are wrong, or all of one group, or if a wrong cell comes again in another group.
    """
    counts: Counter[tuple[Any, ...]] = Counter()
    for own, point, is_wrong in zip(doubts, points, wrong, strict=True):
        counts[point,] += 1
        for kind, value, _ in own:
            counts.update([(kind, is_wrong), (kind, value, is_wrong), (point, kind, value)])
    for own, point, is_wrong in zip(doubts, points, wrong, strict=True):
        for doubt in own if is_wrong else ():
            kind, value, _ = doubt
            is_group = counts[kind, value, True] > 1 and not counts[kind, value, False]
            if counts[kind, True] > counts[kind, False] or is_group or counts[point,] > counts[point, kind, value]:
                return doubt
    return None
