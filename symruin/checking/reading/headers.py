"""What the rows of a header say that each column holds."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from symruin.checking.reading.grid import Block, Field, Row
from symruin.checking.reading.numerals import is_blank, is_number
from symruin.checking.reading.words import PERCENT, SCALE, Vocabulary, key, says_percent
from symruin.errors import ModelError
from symruin.parsing.text import shorten

# A number among the arguments of a call, where it is not known which argument it is.
_FIXED = re.compile(r"\w\([^()]*[,;] ?\d[\d.]* ?[,;)]")


@dataclass
class Column:
    """A column holds an `argument`, or values at its `settings`, or is passed over.

    `texts` are its titles from the top down, and `cells` its fields that are not blank. A column of values takes the
    rest of its arguments from the columns in `axes`.
    """

    place: int
    cells: list[str]
    texts: list[str] = field(default_factory=list)
    argument: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    is_value: bool = False
    label: str = ""
    in_percent: bool = False
    axes: dict[str, "Column"] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return " ".join(self.texts)

    @property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells))


def spread(labels: Sequence[str], inner: Sequence[Hashable], anywhere: bool = False) -> list[str]:
    """Extend each label over its group: one cycle of the `inner` labels, or else up to the next label.

    With `anywhere` the labels are in order, but their places mean nothing.

    >>> spread(["", "a", "", "", "b", ""], [1, 2, 5, 1, 2, 5]), spread(["a", "", "b"], [1, 2, 5])
    (['a', 'a', 'a', 'b', 'b', 'b'], ['a', 'a', 'b'])
    """
    places = [place for place, label in enumerate(labels) if label]
    size = len(labels) // max(len(places), 1)
    is_cyclic = bool(places) and list(inner) == list(inner[:size]) * len(places) and len(set(inner[:size])) == size
    if is_cyclic and (anywhere or all(place // size == group for group, place in enumerate(places))):
        return [labels[place] for place in places for _ in range(size)]
    filled = list(labels)
    for place in range(1, len(filled)):
        filled[place] = filled[place] or filled[place - 1]
    return filled


def upright(block: Block, words: Vocabulary) -> Block:
    """Return a block whose arguments run along its rows, as in `u 0 5 10` over `psi ...`, with them in columns."""
    names = [words.name(row.first.text) for row in block.header]
    if not all(names) or not all(is_number(text) for row in block.header for text in row.texts[1:]):
        return block
    labels = [row.first.text for row in block.data]
    if len(block.header[-1].texts) < 2 or any(is_number(text) or is_blank(text) for text in labels):
        return block
    if any(set(names) & set(words.settings(text)) for text in labels):
        return block
    turned: dict[int, list[Field]] = {}
    for place, row in enumerate((*block.header, *block.data)):
        for each in row.fields:
            turned.setdefault(each.start, []).append(each._replace(start=place, end=place + 1))
    header, *data = (Row(fields[0].line, tuple(fields)) for _, fields in sorted(turned.items()))
    body = [*data, *(block.body[place] for place in sorted(block.notes))]
    guesses = [f"line {row.line} was passed over. Give its rows a table of their own" for row in body[len(data) :]]
    inside = [guess for guess, row in zip(guesses, body[len(data) :], strict=True) if row.line < block.data[-1].line]
    return Block([header], body, set(range(len(data), len(body))), block.guesses + inside)


class Header:
    """The columns of a block. `given` names the arguments that headings set, and `is_spaced` is as in its grid."""

    def __init__(self, block: Block, words: Vocabulary, given: Sequence[str], is_spaced: bool) -> None:
        self.words, self.given, self.guesses = words, given, block.guesses
        self.rows = [row.by_column() for row in block.header]
        self.width = max(row.width for row in block.header)
        data = block.data
        width = max(each.start for row in (*block.header, *data) for each in row.fields) + 1
        self.columns = [Column(place, []) for place in range(width)]
        for each in (each for row in data for each in row.fields if not is_blank(each.text)):
            self.columns[each.start].cells.append(each.text)
        across = self._name_columns()
        numbers = self._read_titles(is_spaced)
        self._name_unnamed(across, numbers)
        for section in self._sections():
            self._choose_values(section)
        self.values = [column for column in self.columns if column.is_value]
        self.names = {name for column in self.values for name in (*column.axes, *column.settings)}
        self._check()

    def unset(self) -> list[str]:
        """Return the arguments that no column gives."""
        given = {name for column in self.columns for name in (column.argument, *column.settings)}
        return [name for name in self.words.axes if name not in given]

    def _name_columns(self) -> list[tuple[int, str]]:
        """Find the columns of arguments. Return the other names, each with its row: they name numbers in the header."""
        across = []
        has_numbers = any(is_number(each.text) for row in self.rows for each in row.values())
        for level, row in enumerate(self.rows):
            for place, each in list(row.items()):
                pair = self.words.corner(each.text)
                if not (name := pair[0] if pair else self.words.name(each.text)):
                    continue
                del row[place]
                if each.carried:
                    continue
                below = [f for r in self.rows[level + 1 :] for f in r.values() if place <= f.start < each.end]
                others = [f for f in below if is_number(f.text) or self.words.name(f.text) not in (None, name)]
                if pair or (others and has_numbers):
                    across.append((level, pair[1] if pair else name))
                if pair or not (others and has_numbers):
                    self.columns[place].argument = name
                    self.columns[place].texts.append(each.text)
                    self.columns[place].in_percent = not pair and bool(PERCENT.search(each.text))
        return across

    def _read_titles(self, is_spaced: bool) -> dict[int, dict[int, str]]:
        """Give each column its words and settings. Return the bare numbers of each row, by column."""
        numbers: dict[int, dict[int, str]] = {}
        inner: list[tuple[str, ...]] = [() for _ in self.columns]
        for level, row in reversed(list(enumerate(self.rows))):
            labels = self._spanning(row, inner, is_spaced)
            for column, text in zip(self.columns, labels, strict=True):
                if not text or text in column.texts or (column.argument and column.place not in row):
                    continue
                settings = self.words.settings(text)
                if says_percent(text) if settings else PERCENT.search(text):
                    column.in_percent |= not is_number(text)
                if column.argument:
                    column.texts += [] if settings else [text]
                    continue
                inner[column.place] = (text, *inner[column.place])
                column.texts.insert(0, text)
                if is_number(text):
                    numbers.setdefault(level, {})[column.place] = text
                elif settings:
                    column.settings |= settings
                else:
                    column.words.insert(0, text)
        return numbers

    def _spanning(self, row: dict[int, Field], inner: list[tuple[str, ...]], is_spaced: bool) -> list[str]:
        """Return the title in one row of each column. A title extends over the columns that lower rows tell apart."""
        labels = [row[column.place].text if column.place in row else "" for column in self.columns]
        if any(each.end > each.start + 1 for each in row.values()):
            for each in row.values():
                for place in range(each.start, min(each.end, len(labels))):
                    labels[place] = each.text if inner[place] else labels[place]
            return labels
        split = [c.place for c in self.columns if inner[c.place] and not c.argument]
        if not split or not row or not any(labels[place] or self.columns[place].argument for place in row):
            return labels
        # A title over the arguments of a table at the side belongs to the values of that table.
        own = [labels[place] for place in split]
        for place in row:
            after = next((k for k, other in enumerate(split) if other > place), None)
            if self.columns[place].argument and after is not None and self.words.settings(labels[place]):
                own[after] = own[after] or labels[place]
        for place, text in zip(split, spread(own, [inner[place] for place in split], is_spaced), strict=True):
            labels[place] = text
        return labels

    def _name_unnamed(self, across: list[tuple[int, str]], numbers: dict[int, dict[int, str]]) -> None:
        """Name the bare numbers of the header, and a column that has no name of its own."""
        for column in self.columns:
            own = self.words.settings(next(iter(column.cells), ""))
            if not column.argument and not column.settings and len(own) == 1 and set(own) <= set(self.words.names):
                column.argument = next(iter(own))
        unnamed = []
        for level, row in sorted(numbers.items()):
            if above := [pair for pair in across if pair[0] <= level]:
                across.remove(above[-1])
                self._set(row, above[-1][1])
            else:
                unnamed.append(row)
        first = next((column for column in self.columns if column.cells), self.columns[0])
        is_bare = not first.texts and first.is_numeric and not any(column.argument for column in self.columns)
        if is_bare and not unnamed and (name := self._only_unset()):
            first.argument = name
        if [list(row.values()) for row in unnamed] == [["0"]] and not self.unset():
            return  # what pandas calls a series that has no name
        for row in unnamed:
            if len(unnamed) > 1 or is_bare or not (name := self._only_unset()):
                raise ModelError("the headers are bare numbers: say what they are, as in u=10")
            self._set(row, name)
            self.guesses.append(f"the numbers in the header were taken for {name}. Say what they are, as in {name}=10")
        named = {column.argument for column in self.columns}
        for column in self.columns:
            if column.settings and set(column.settings) <= named and not re.search("[=→,;]", column.title):
                column.words, column.settings = column.texts, {}  # psi(1) beside a column of u is only a name

    def _set(self, numbers: dict[int, str], name: str) -> None:
        for place, text in numbers.items():
            self.columns[place].settings[name] = text

    def _only_unset(self) -> str | None:
        unset = [name for name in self.unset() if name not in self.given] or self.unset()
        choice = unset if len(unset) == 1 else [name for name in unset if name in self.words.needed]
        return choice[0] if len(choice) == 1 else None

    def _sections(self) -> list[list[Column]]:
        """Split tables that stand side by side: each starts where an argument comes again."""
        sections: list[list[Column]] = [[]]
        for column in self.columns:
            if column.argument and column.argument in (other.argument for other in sections[-1]):
                titled = [other for other in sections[-1] if other.texts or other.argument]
                if titled[-1].argument or not titled[0].argument:
                    raise ModelError(f"{column.argument} is in more than one column: keep one table to a file")
                sections.append([])
            sections[-1].append(column)
        axes: dict[str, Column] = {}
        for section in sections:
            axes = axes | {column.argument: column for column in section if column.argument}
            for column in section:
                column.axes = axes
        return sections

    def _choose_values(self, section: list[Column]) -> None:
        words = self.words
        others = [column for column in section if not column.argument]
        if {name for column in others for name in column.settings} == {"t"} - set(words.needed):
            for column in others:  # psi(u) beside psi(u, 10)
                if not column.settings and words.is_ultimate(column.title):
                    column.settings, column.words = {"t": "inf"}, []
        if wide := [column for column in others if column.settings]:
            if stray := [c for c in others if wide[0].place < c.place < self.width and c.is_numeric and not c.texts]:
                raise ModelError(f"column {stray[0].place + 1} has numbers and no header")
            named = [column for column in wide if any(map(words.is_value, column.words[-1:]))]
            chosen = self._chosen(wide) or named or wide
        elif words.parts:
            parts = [c for c in others if c.is_numeric and c.words and key(c.words[-1]) in words.parts]
            chosen = self._chosen(parts) or parts
        else:
            titled = [column for column in others if column.texts]
            named = [column for column in titled if any(map(words.is_value, column.words))]
            numeric = [column for column in others if column.is_numeric]
            chosen = self._chosen(titled) or named or [c for c in numeric if c.texts] or numeric or titled
            if len(chosen) > 1:
                raise ModelError(
                    f"the values may be in any of the columns {_listed(chosen)}: choose one with --column or column="
                )
        for column in chosen:
            column.is_value = True
            if words.parts:
                column.label = key(column.words[-1]) if column.words else ""
            elif column.settings:
                # A word above the settings is a label only where it tells columns apart.
                is_twin = sum(other.settings == column.settings for other in chosen) > 1
                is_lowest = column.words[-1:] == column.texts[-1:] and not words.is_value(column.texts[-1])
                column.label = " ".join(column.words if is_twin else column.words[-1:] * is_lowest)

    def _chosen(self, columns: list[Column]) -> list[Column]:
        """Return the columns that the user chose, which are none if there was no choice."""
        if self.words.column is None:
            return []
        for loosely in (False, True):
            if found := [c for c in columns if any(self.words.is_chosen(t, loosely) for t in (c.title, *c.texts))]:
                return found
        raise ModelError(f"there is no column {shorten(self.words.column)}: the columns are {_listed(columns)}")

    def _check(self) -> None:
        words, values = self.words, self.values
        for column in self.columns:
            for name in filter(None, (column.argument, *column.settings)):
                if name not in words.names and (column.argument or column.is_value):
                    advice = f". For a parameter, give the model that symbol, as in --loading {key(name)[:20]}"
                    raise ModelError(
                        f"the header {shorten(column.title)} sets {shorten(name)}; the table may set "
                        f"{', '.join(words.axes) or 'nothing'}{advice * (name not in words.foreign)}"
                    )
                if column.is_value and name in column.axes:
                    raise ModelError(f"{name} is in more than one column: keep one table to a file")
        if not values:
            raise ModelError(f"there is no column of values: name it {', '.join(words.parts) or 'value'}")
        unset = [name for name in self.unset() if name not in self.given]
        for column in values:
            if any(SCALE.search(text) for text in column.words if not column.settings or "^" in text):
                raise ModelError(
                    f"the header {shorten(column.title)} scales its values: write them as in 1.2e-3, or in %"
                )
            if not column.settings and unset and _FIXED.search(column.title):
                raise ModelError(
                    f"the header {shorten(column.title)} has a number for an argument: "
                    f"put {unset[0]} in a column, or give it as an argument"
                )
        if odd := [c for c in values if {*c.settings, *c.axes} != {*values[0].settings, *values[0].axes}]:
            raise ModelError(
                f"the headers {shorten(values[0].title)} and {shorten(odd[0].title)} set different arguments"
            )


def _listed(columns: Sequence[Column]) -> str:
    titles = list(dict.fromkeys(column.title for column in columns))
    return ", ".join(shorten(title, 40) for title in titles[:12]) + ", ..." * (len(titles) > 12)
