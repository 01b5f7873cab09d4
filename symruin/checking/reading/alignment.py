"""Put each field of a block in its column, where spaces or tabs only align them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import filterfalse, groupby, pairwise

from symruin.checking.reading.grid import Block, Grid, Misfit, Row, joined
from symruin.checking.reading.lines import DIGIT_GROUP
from symruin.checking.reading.numerals import is_blank, is_number
from symruin.checking.reading.words import Vocabulary
from symruin.errors import ModelError
from symruin.parsing.text import shorten

Reach = list[tuple[int, int]]
_ROW_LABEL = re.compile(r"\[\d+,\]|\d+:")


def in_columns(block: Block, grid: Grid, words: Vocabulary) -> Block:
    """Return the block with positions that count columns."""
    if grid.is_spaced:
        return _Spaced(block, words).block()
    header, data = block.header[0], block.data
    if len(block.header) > 1 or not data:
        return block
    counts = {len(row.fields) for row in data}
    if grid.separator == "\t" and counts == {len(header.fields)} and not block.notes:
        # Under an empty corner stand the rows' arguments, which packing would move under the first header.
        has_corner = header.first.start > min(row.first.start for row in data)
        if not has_corner or any(words.name(text) or words.corner(text) for text in header.texts):
            return Block([placed(header)], [placed(row) for row in data])
    # R leaves no place in the header for the labels of the rows.
    is_longer = {row.width for row in data} == {header.width + 1} == {max(row.fields[-1].end for row in data)}
    if grid.separator and is_longer and has_row_labels(data, by_count=grid.separator == "\t"):
        return replace(block, header=[placed(header, [each.start + 1 for each in header.fields])])
    return block


def has_row_labels(data: Sequence[Row], by_count: bool) -> bool:
    """Say whether the rows start with labels as R or pandas print them: marked as such, or else counting them."""
    labels = [row.fields[0] for row in data]
    if all((each.quoted and each.text.isdigit()) or _ROW_LABEL.fullmatch(each.text) for each in labels):
        return True
    counts = ([str(start + place) for place in range(len(labels))] for start in (0, 1))
    return by_count and [each.text for each in labels] in counts


def placed(row: Row, places: Sequence[int] | None = None) -> Row:
    """Return a row with its fields in these columns, or else in the first ones."""
    pairs = zip(row.fields, range(len(row.fields)) if places is None else places, strict=True)
    return row._replace(fields=tuple(each._replace(start=place, end=place + 1) for each, place in pairs))


def _under(row: Row, reach: Reach) -> list[int] | None:
    """Return the column that each field stands in, if each stands in just one of its own."""
    under = [[p for p, (left, right) in enumerate(reach) if f.start < right and left < f.end] for f in row.fields]
    places = [found[0] for found in under if len(found) == 1]
    return places if len(set(places)) == len(under) else None


def _decimals(text: str) -> int | None:
    return len(re.sub(r"^\d*", "", text)) if is_number(text) else None


def _is_flush(row: Row) -> bool:
    """Say whether a row has single spaces from its start, as pasted text does. Its positions then mean nothing."""
    return row.first.start == 0 and all(b.start == a.end + 1 for a, b in pairwise(row.fields))


class _Spaced:
    def __init__(self, block: Block, words: Vocabulary) -> None:
        self.words, self.notes, self.guesses = words, block.notes, list(block.guesses)
        self.body = [row if place in block.notes else self._labelled(row) for place, row in enumerate(block.body)]
        self.data = [row for place, row in enumerate(self.body) if place not in block.notes]
        self.width = max(len(row.fields) for row in self.data)
        self.header = [self._titled(row) for row in block.header]
        self.stub = max(1, *map(self._leading, self.header))
        self.width = max(self.width, *(len(row.fields) for row in self.header))
        # A header of settings alone has no corner.
        if len(self.header) == 1 and all(map(words.settings, self.header[0].texts)):
            self.width = max(self.width, len(self.header[0].fields) + (not self._is_all_values()))
        self.full = [row for row in (*self.header, *self.data) if len(row.fields) == self.width]
        full = self.full or [self.header[0]._replace(fields=(self.data[0].first, *self.header[0].fields))]
        columns = zip(*(row.fields for row in full), strict=True)
        self.reach = [(min(each.start for each in column), max(each.end for each in column)) for column in columns]

    def block(self) -> Block:
        for row in filterfalse(_is_flush, self.data):
            for each in row.fields:
                parts = each.text.split()
                over = max(sum(t.start < each.end and each.start < t.end for t in top.fields) for top in self.header)
                if len(parts) > 1 and over > 1 and all(is_number(part) or is_blank(part) for part in parts):
                    raise Misfit(f"line {row.line}: {shorten(each.text)} may be one number or several: use commas")
        header = [placed(row, self._header_places(row)) for row in self.header]
        body = [row if p in self.notes else placed(row, self._places(row)) for p, row in enumerate(self.body)]
        return Block(header, body, self.notes, self.guesses)

    def _is_all_values(self) -> bool:
        return set(self.words.needed) <= set(self.words.settings(self.header[0].first.text)) and len(self.data) == 1

    def _is_series(self) -> bool:
        """Say whether the last column stands apart, as that of a pandas Series, which has no title."""
        return self.reach[-1][0] > self.header[0].fields[-1].end + 1

    def _is_name(self, text: str) -> bool:
        return bool(self.words.name(text) or self.words.corner(text))

    def _is_word(self, text: str) -> bool:
        return not (is_number(text) or is_blank(text) or self._is_name(text) or self.words.settings(text))

    def _leading(self, row: Row) -> int:
        return next((place for place, text in enumerate(row.texts) if not self._is_name(text)), len(row.fields))

    def _runs_joined(self, row: Row, test: Callable[[str], bool]) -> Row:
        runs = [(is_word, list(run)) for is_word, run in groupby(row.fields, lambda each: test(each.text))]
        return row._replace(fields=tuple(f for is_word, run in runs for f in ([joined(run)] if is_word else run)))

    def _labelled(self, row: Row) -> Row:
        """Join the words of a label, such as "De Vylder"."""
        if any(b.start > a.end + 1 for a, b in pairwise(row.fields) if a.text.isalpha() and b.text.isalpha()):
            return row
        return self._runs_joined(row, lambda text: text[:1].isalpha() and self._is_word(text))

    def _titled(self, row: Row) -> Row:
        """Join the words of a title, such as "De Vylder", where the header has more fields than the rows."""
        fields = row.fields
        if len(fields) > self.width and len((short := self._runs_joined(row, self._is_word)).fields) == self.width:
            return short
        if len(fields) > self.width and all(map(self._is_word, row.texts[self.width - 1 :])):
            if any(self._is_word(a) and self.words.is_chosen(b) for a, b in pairwise(row.texts[:-1])):
                raise ModelError(
                    f"line {row.line}: the header has more words than columns: put two spaces between them"
                )
            last = joined(fields[self.width - 1 :])
            self.guesses.append(f"{shorten(last.text)} was taken for one title. Put two spaces between the columns")
            return row._replace(fields=(*fields[: self.width - 1], last))
        return row

    def _header_places(self, row: Row) -> Sequence[int]:
        count, names, width, stub = len(row.fields), self._leading(row), self.width, self.stub
        if count - names == width - stub or count == width:
            return [*range(names), *range(width - count + names, width)]
        places = None if _is_flush(row) else _under(row, self.reach)
        if places and (len(self.header) > 1 or places[-1] - places[0] < count):
            return places
        if len(self.header) == 1 and count == names == width - 1 and self._is_series():
            return range(count)
        if len(self.header) > 1:  # titles that span columns, in their order
            if count == names and row is not self.header[-1] and count > self._leading(self.header[-1]):
                stub = names = count - 1  # the last of them stands over the numbers
            rest = count - names
            if rest <= width - stub:
                return [*range(names), *(stub + place * (width - stub) // rest for place in range(rest))]
        is_grouped = any(re.search(DIGIT_GROUP, each.text) for each in self.data)
        if count == width - 1 and has_row_labels(self.data, by_count=not is_grouped):
            if not has_row_labels(self.data, by_count=False):
                self.guesses.append("the first column was taken to number the rows. Give each column a title")
            return range(1, width)
        longest = next(each for each in self.data if len(each.fields) == max(len(r.fields) for r in self.data))
        raise Misfit(f"line {longest.line}: the row has {len(longest.fields)} fields, and the header has {count}")

    def _places(self, row: Row) -> Sequence[int]:
        count, width = len(row.fields), self.width
        if count in (1, width) and (count == width or not _under(row, self.reach)):
            return range(count)
        if _is_flush(row) and width - count < self.stub < width:
            # The first arguments are left out if a field that would be an argument has the decimals of a value.
            first = self.stub - (width - count)  # the place of its first value, if so
            decimals = [{_decimals(each.texts[place]) for each in self.full} for place in (first, self.stub)]
            if _decimals(row.texts[first]) in decimals[1] - decimals[0]:
                return range(width - count, width)
        titles = self.header[-1].texts
        if _is_flush(row) and titles[count : count + 1] == titles[:1]:  # the table at the side has ended
            return range(count)
        if places := _under(row, self.reach):
            return places
        lost = next(
            (each for each in row.fields if not _under(row._replace(fields=(each,)), self.reach)), row.fields[-1]
        )
        raise Misfit(
            f"line {row.line}: the row has {count} fields for {width} columns, and {shorten(lost.text)} is under no "
            "one column: write - in the empty cells"
        )
