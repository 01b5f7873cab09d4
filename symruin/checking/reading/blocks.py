"""Tell the headers of a grid from its data and its text."""

import re
from itertools import groupby, pairwise

from symruin.checking.reading.grid import Block, Grid, Misfit, Row, joined
from symruin.checking.reading.lines import WORDS
from symruin.checking.reading.numerals import is_blank, is_number
from symruin.checking.reading.words import PERCENT, Vocabulary, unit
from symruin.parsing.text import shorten

_WORD = re.compile(r"(?=.*[^\W\d])[^=]*|\d+,")
_PROSE = re.compile(r"[^\W\d]{3}|[*†‡%^]|[^\W\d]{1,2} [^\W\d]|\(?[^\W\d]\) |\[\d+ ")


def blocks_of(grid: Grid, words: Vocabulary) -> tuple[list[Row], list[Block]]:
    """Return the titles above the first header, and each header with the rows under it."""
    return _Layout(grid, words).blocks()


class _Layout:
    def __init__(self, grid: Grid, words: Vocabulary) -> None:
        self.words, self.is_spaced = words, grid.is_spaced
        self.rows = [words.unmangled(row) for row in grid.rows]
        if self.is_spaced:
            self.rows = [self._with_phrases(row) for row in self.rows]
        self._name_rows()
        self.heads = [self._is_header(row) for row in self.rows]
        self.data = [not head and self._has_values(row) for row, head in zip(self.rows, self.heads, strict=True)]
        for place in range(1, len(self.rows) - 1):
            if self.data[place - 1 : place + 1] == [False, True] and self._is_scale(*self.rows[place - 1 : place + 2]):
                self.heads[place], self.data[place] = True, False

    def blocks(self) -> tuple[list[Row], list[Block]]:
        found = [Block([])]
        for is_data, group in groupby(range(len(self.rows)), self.data.__getitem__):
            run = list(group)
            header = range(0) if is_data or run[-1] == len(self.rows) - 1 else self._header(run, found[-1])
            for place in run:
                row = self.rows[place]
                if place in header:
                    found += [Block([])] * (place == header.start)
                    found[-1].header.append(row)
                    continue
                if not is_data and not is_number(row.first.text) and (self._is_text(row) or self.heads[place]):
                    found[-1].notes.add(len(found[-1].body))
                found[-1].body.append(row)
        return found[0].body, found[1:]

    def _with_phrases(self, row: Row) -> Row:
        """Join the words of a name such as "initial surplus u". Refuse a field in which columns have run together."""
        words, fields = self.words, list(row.fields)
        for each in fields:
            parts = WORDS.findall(each.text) if " " in each.text and not (each.quoted or is_number(each.text)) else []
            if len(parts) > 1 and is_number(parts[-1]) and not (_PROSE.match(parts[0]) and _WORD.fullmatch(parts[-2])):
                raise Misfit(f"line {row.line}: {shorten(each.text)} may be one field or several: use commas")
        for place in range(0 if is_number(row.first.text) else len(fields)):
            for stop in range(min(place + 5, len(fields)), place + 1, -1):
                run, text = fields[place:stop], joined(fields[place:stop]).text
                if all(b.start == a.end + 1 for a, b in pairwise(run)) and (words.name(text) or words.is_value(text)):
                    fields[place:stop] = [joined(run)]
                    break
        return row._replace(fields=tuple(fields))

    def _name_rows(self) -> None:
        """Where a name spans rows of numbers from their left, write it into each: u | 0 | 0.9 becomes u=0 | 0.9."""
        for _, group in groupby(range(len(self.rows)), lambda place: self.rows[place].fields[0][:4]):
            rows = {place: self.rows[place] for place in group}
            name = self.words.name(next(iter(rows.values())).fields[0].text) if len(rows) > 1 else None
            if name and all(len(row.fields) > 2 and is_number(row.fields[1].text) for row in rows.values()):
                for place, row in rows.items():
                    first = row.fields[1]._replace(text=f"{name}={row.fields[1].text}", stored="")
                    self.rows[place] = row._replace(fields=(first, *row.fields[2:]))

    def _names(self, row: Row) -> list[str]:
        pairs = (self.words.corner(text) or (self.words.name(text),) for text in row.texts)
        return [name for pair in pairs for name in pair if name]

    def _is_prose(self, row: Row) -> bool:
        start = row.text if self.is_spaced and row.first.text.endswith(")") else row.first.text
        word = re.split("[=→]", row.first.text)[0].strip()
        return bool(_PROSE.match(start)) and not is_number(row.first.text) and self.words.name(word) is None

    def _is_text(self, row: Row) -> bool:
        """Say whether a row without numbers is a heading or a note, and not one whose numbers are misspelt."""
        is_lone = len(row.texts) == 1 and not is_blank(row.text)
        return is_lone or self._is_prose(row) or self._is_heading(row)

    def _is_heading(self, row: Row) -> bool:
        """Say whether a row's settings are for the rows under it, and not each for its own column."""
        each = [set(self.words.settings(text)) for text in row.texts if not self.words.name(text)]
        setters = [names for names in each if names]
        if not setters:
            return False
        if names := self._names(row):
            is_wordy = self.is_spaced and len(each) > len(setters) + 1 and self._is_prose(row)
            return is_wordy or (len(setters) == 1 and set(names) <= setters[0])
        return len(setters) == 1 or not set.intersection(*setters)

    def _is_header(self, row: Row) -> bool:
        texts = row.texts
        if is_number(texts[0]) or self._is_heading(row):
            return False
        if self._names(row):
            return True
        return not any(map(is_number, texts)) and any(self.words.settings(text) for text in texts)

    def _has_values(self, row: Row) -> bool:
        numbers = [text for text in row.texts if is_number(text)]
        if not (numbers and self.is_spaced and self._is_prose(row)):
            return bool(numbers)
        # Words and numbers: a sentence, or values with a label.
        last = row.texts[-1]
        is_whole = len(numbers) == 1 and re.fullmatch(r"\d+[.,]?", numbers[0])
        return (last in numbers or is_blank(last)) and 2 * len(numbers) >= len(row.texts) - 1 and not is_whole

    def _is_scale(self, above: Row, row: Row, below: Row) -> bool:
        """Say whether a row of numbers heads the columns, as 0 1 2 does under a `u` that spans them."""
        if not all(map(is_number, row.texts)) or any(map(is_number, above.texts)):
            return False
        if not (self._names(above) or any(map(self.words.is_value, above.texts))) or self._is_heading(above):
            return False
        if self._is_prose(below) or not (self._has_values(below) or self._is_header(below)):
            return False
        if self.is_spaced and len(row.fields) < len(below.fields):
            return len(row.texts) > max(len(above.texts) - 1, 1)
        over = [each for each in above.fields if each.end > row.first.start]
        return row.first.start >= below.first.end and len(row.texts) > max(len(over), 1)

    def _header(self, run: list[int], before: Block) -> range:
        """Return the rows of the header among some that have no values. There may be none."""
        rows, words = self.rows, self.words
        heads = [place for place in run if self.heads[place]]
        # A sentence may mention an argument. It heads the rows only if nothing else does.
        heads = [place for place in heads if not (self.is_spaced and self._is_sentence(place, run))]
        if not heads:
            # One setting heads a single column, if no header is in force or that header had it in its place.
            names = set(words.settings(rows[run[-1]].text)) & set(words.names)
            taken = {name for row in before.header for text in row.texts for name in words.settings(text)}
            heads = run[-1:] if names and (not before.header or names <= taken) else []
        if not heads and not before.header and set(words.settings(rows[run[-1] + 1].first.text)) & set(words.names):
            heads = run[-1:]  # the rows name their own arguments
        if not heads:
            return range(0)
        start, stop = heads[-1], heads[-1] + 1
        while stop <= run[-1] and self._is_lower(rows[stop], rows[stop - 1]):
            stop += 1
        while start > run[0] and self._is_upper(rows[start - 1], rows[start:stop]):
            start -= 1
        is_split = self.is_spaced or any(row.width > 1 for row in rows[start:stop])
        return range(start, stop) if is_split else range(0)

    def _is_sentence(self, place: int, run: list[int]) -> bool:
        row, values = self.rows[place], self.rows[run[-1] + 1]
        is_followed = place < run[-1] or any(self.heads[other] for other in run if other < place)
        return self._is_prose(row) and len(row.fields) > len(values.fields) + 1 and is_followed

    def _is_lower(self, row: Row, above: Row) -> bool:
        """Say whether a row under a header splits its columns or gives their units."""
        if any(map(self.words.settings, row.texts)):
            return False
        if all(unit(text) == text or PERCENT.fullmatch(text) for text in row.texts):
            return True
        is_inset = row.first.start >= above.fields[0].end
        if len(row.texts) == 1:
            return not self.is_spaced and is_inset and row.first.end == row.first.start + 1
        repeats = len(set(row.texts)) < len(row.texts)
        return not self.is_spaced or repeats or not self._is_prose(row) or (is_inset and ":" not in row.text)

    def _is_upper(self, row: Row, header: list[Row]) -> bool:
        """Say whether a row above a header is part of it, and not a title."""
        words, below, names = self.words, header[0], self._names(row)
        if self._is_heading(row):
            return False
        rest = [text for text in row.texts if not (words.name(text) or words.corner(text))]
        if rest and all(map(words.settings, rest)):
            return True
        if not set(names) <= set(words.names):
            return False
        if all(map(is_number, rest)):
            return bool(rest) or any(map(is_number, below.texts)) or below.first.start >= row.first.end
        is_inset = row.first.start >= below.first.end
        if all(map(words.name, below.texts)) or all(map(is_number, below.texts)):
            return is_inset or all(map(words.is_value, rest)) or bool(words.name(row.first.text) and not self.is_spaced)
        if words.name(row.first.text) and not self._names(below):
            return below.first.start >= row.first.end or len(row.texts) < len(below.texts)
        # Among aligned words, a title that is centred looks like one that spans columns. Only the second is needed.
        is_needed = 2 <= len(row.texts) < len(below.texts) > len(set(below.texts)) and not any(map(is_number, rest))
        is_over_values = row.first.start > 0 and (is_inset or not self._names(below))
        return is_over_values and (is_needed or not self.is_spaced)
