"""What the header says that each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from symruin.checking.reading.lines import Row
from symruin.checking.reading.numerals import is_blank, is_number
from symruin.errors import ModelError
from symruin.parsing.text import shorten
from symruin.symbols import canonical_name

_ALIASES = {
    "u": ("surplus", "initial surplus", "capital", "initial capital", "reserve", "initial reserve"),
    "t": ("time", "horizon", "time horizon"),
    "y": ("deficit",),
    "k": ("order",),
    "delta": ("δ",),
}
_VALUE = ("value", "values", "printed", "probability", "result")
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
_PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)
# In the title of the values: a number among the arguments, as in psi(u, 10), and a scale, as in 1000 psi or x 10^-3.
_FIXED = re.compile(r"\w\([^()]*[,;] ?\d[\d.]* ?[,;)]")
_SCALE = re.compile(r"\b10 ?(?:\^|\*\*)|\b1e[-+]?\d|(?:^|[(\[×*·/]|\bx|\bper) ?1[, ]?00+\b|‰", re.IGNORECASE)  # noqa: RUF001
_SETTING = re.compile(r"([^\W\d]\w*) ?(?:=|→|->) ?")


def _key(text: str) -> str:
    return re.sub(r"[-_ ]+", " ", _UNIT.sub("", text.rstrip(":"))).strip().casefold()


@dataclass(frozen=True)
class Vocabulary:
    """The words that a header may use.

    `names` are the arguments that the table may set, and `needed` those that it must. `foreign` names must not be
    passed over in silence. `values` name the column of values, and `parts` name one value each.
    """

    names: tuple[str, ...]
    needed: tuple[str, ...]
    foreign: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    def name(self, text: str) -> str | None:
        """Return the argument that a field names, as `t`, `T`, `time`, `time t` and `t (years)` all do."""
        known, key = (*self.names, *self.foreign), _key(text)
        if canonical_name(text) in known:
            return canonical_name(text)
        for name in known:
            words = (name.casefold(), *_ALIASES.get(name, ()))
            if canonical_name(key) in words or key in (f"{word} {name}" for word in words):
                return name
        return None

    def settings(self, text: str) -> dict[str, str]:
        """Return the values in a field such as `u=10` or `u = 10, y = 2`."""
        pieces = _SETTING.split(text)
        values = (value.rstrip(",; )") for value in pieces[2::2])
        return {self.name(word) or word: value for word, value in zip(pieces[1::2], values, strict=True)}

    def corner(self, text: str) -> tuple[str, str] | None:
        r"""Return the arguments of the rows and of the columns, from a field such as `t\u`."""
        names = [self.name(word.strip()) for word in re.split(r"[\\/]", text)]
        return (names[0], names[1]) if len(names) == 2 and names[0] and names[1] else None

    def is_header(self, row: Row) -> bool:
        """Say whether a row could name the columns."""
        filled = [text for text in row.fields if text]
        if len(row.fields) < 2 and not row.spans:
            return False
        if any(self.name(text) or self.corner(text) for text in filled):
            return len(filled) > 1 and not is_number(filled[0])
        return not any(map(is_number, filled)) and any(set(self.settings(text)) & set(self.names) for text in filled)


@dataclass(frozen=True)
class Column:
    """A column holds an `argument`, or values at its `settings`, or is passed over."""

    title: str
    argument: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    is_value: bool = False
    label: str = ""
    in_percent: bool = False


def columns_of(header: Row, lower: Row | None, body: Sequence[Row], words: Vocabulary) -> list[Column]:
    """Return the columns of a header, and of the line under it that may split them, given the rows below."""
    titles = list(header.fields)
    labels = [*(lower.fields if lower else ()), *[""] * len(titles)]
    while any(labels[len(titles) :]):
        titles.append("")
    columns: list[Column] = []
    across = next((pair[1] for title in titles if (pair := words.corner(title))), None)
    for place, title in enumerate(titles):
        if not title and labels[place] and columns and columns[-1].is_value:
            title = columns[-1].title
        pair = words.corner(title)
        settings = words.settings(title)
        argument = pair[0] if pair else words.name(title or labels[place])
        # The % of "theta=10%" belongs to the setting.
        in_percent = bool(_PERCENT.search(labels[place] if settings else title + labels[place]))
        in_percent &= not (pair or words.settings(labels[place]) or re.search(r"\d ?%", labels[place]))
        columns.append(Column(title, argument, settings, bool(settings), labels[place] if settings else "", in_percent))

    def cells(place: int) -> list[str]:
        return [row.fields[place] for row in body if place < len(row.fields) and not is_blank(row.fields[place])]

    def unset() -> list[str]:
        given = {name for column in columns for name in (column.argument, *column.settings)}
        return [name for name in words.names if name not in given]

    for place, column in enumerate(columns):
        own = words.settings(next(iter(cells(place)), ""))
        if not column.argument and not column.is_value and len(own) == 1 and set(own) <= set(words.names):
            columns[place] = replace(column, argument=next(iter(own)))
    if not any(column.argument for column in columns) and len(unset()) == 1:
        place = next((place for place in range(len(columns)) if cells(place)), 0)
        if not columns[place].title:
            columns[place] = Column("", unset()[0])
    if any(is_number(column.title) for column in columns):
        if not across and len(unset()) != 1:
            raise ModelError("the headers are bare numbers: say what they are, as in u=10")
        name = across or unset()[0]
        columns = [Column(c.title, None, {name: c.title}, True) if is_number(c.title) else c for c in columns]
    others = [p for p, c in enumerate(columns) if not c.argument and not c.is_value and any(map(is_number, cells(p)))]
    for place in _value_columns(columns, others, words):
        label = _key(columns[place].title) if words.parts else ""
        columns[place] = replace(columns[place], is_value=True, label=label)
    _check(columns, unset(), words)
    return columns


def _value_columns(columns: list[Column], numeric: list[int], words: Vocabulary) -> list[int]:
    """Choose among the columns of numbers that name no argument."""
    if any(column.is_value for column in columns):
        first = next(place for place, column in enumerate(columns) if column.is_value)
        if stray := [place for place in numeric if place > first and not columns[place].title]:
            raise ModelError(f"column {stray[0] + 1} has numbers and no header")
        return []
    if words.parts:
        return [place for place in numeric if _key(columns[place].title) in words.parts]
    known = {*_VALUE, *map(_key, words.values)}
    named = [place for place, column in enumerate(columns) if not column.argument and _key(column.title) in known]
    titled = [place for place in numeric if columns[place].title]
    rest = [place for place, column in enumerate(columns) if not column.argument and column.title]
    if len(chosen := named or titled or numeric or rest) > 1:
        shown = ", ".join(shorten(columns[place].title, 20) for place in chosen[:5])
        raise ModelError(f"the values may be in any of the columns {shown}: name one of them, and only one, value")
    return chosen


def _check(columns: list[Column], unset: list[str], words: Vocabulary) -> None:
    arguments = [column.argument for column in columns if column.argument]
    for column in columns:
        for name in filter(None, (column.argument, *column.settings)):
            if name not in words.names:
                allowed = ", ".join(words.names) or "nothing"
                raise ModelError(
                    f"the header {shorten(column.title)} sets {shorten(name)}; the table may set {allowed}"
                )
            if arguments.count(name) + (name in column.settings) > 1:
                raise ModelError(f"{name} is in more than one column: keep one table to a file")
    values = [column for column in columns if column.is_value]
    if not values:
        raise ModelError(f"there is no column of values: name it {', '.join(words.parts) or 'value'}")
    for column in values:
        if not column.settings and _SCALE.search(column.title):
            raise ModelError(f"the header {shorten(column.title)} scales its values: write them as in 1.2e-3, or in %")
        # Unquoted, a comma splits psi(u,10) over two columns.
        title = ",".join(other.title for other in columns[columns.index(column) :][:3])
        if not column.settings and unset and (fixed := _FIXED.search(title)) and fixed.start() < len(column.title):
            raise ModelError(
                f"the header {shorten(column.title)} has a number for an argument: "
                f"put {unset[0]} in a column, or give it as an argument"
            )
    if odd := [column for column in values if set(column.settings) != set(values[0].settings)]:
        raise ModelError(f"the headers {shorten(values[0].title)} and {shorten(odd[0].title)} set different arguments")
    if missing := [name for name in unset if name in words.needed]:
        raise ModelError(f"the table does not give {missing[0]}: add a column, or give it as an argument")
