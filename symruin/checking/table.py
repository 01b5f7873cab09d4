"""Check a table of numbers against a model."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from symruin.algebra.names import name_of
from symruin.checking.reading.cells import PrintedCell, read_cells
from symruin.checking.reading.headers import Vocabulary
from symruin.checking.reading.lines import read_text
from symruin.checking.reading.written import read_written
from symruin.checking.rounding import CheckedCell, Source, judged
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.substitution import by_name
from symruin.models import RiskModel, parse_model
from symruin.models.settings import check_flag
from symruin.parsing.exact import about
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES, Quantity, Shape, quantity_named
from symruin.theory.ultimate.summary import STATISTICS
from symruin.value import Value

_GREEK = {"psi": "ψ", "sigma": "\N{GREEK SMALL LETTER SIGMA}", "phi": "φ"}


@dataclass(frozen=True, repr=False)
class TableReport:
    """One row for each printed cell. It is true when every cell agrees. `skipped` lists what was passed over."""

    model: RiskModel
    quantity: str
    rows: tuple[CheckedCell, ...]
    skipped: tuple[str, ...] = ()

    @property
    def agrees(self) -> bool:
        """Whether every cell is correctly rounded."""
        return all(row.agrees for row in self.rows)

    def __bool__(self) -> bool:
        return self.agrees

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[CheckedCell]:
        return iter(self.rows)

    def __getitem__(self, place: int) -> CheckedCell:
        return self.rows[place]

    def __repr__(self) -> str:
        names = list(dict.fromkeys(name for row in self.rows for name in row.arguments))
        labelled = any(row.label for row in self.rows)
        lines = [[*names, *["column"] * labelled, "printed", "true", "verdict"]]
        for row in self.rows:
            label = row.label if row.label.isprintable() else repr(row.label)
            start = [*(argument_text(row.arguments.get(name, "")) for name in names), *[label] * labelled]
            lines.append([*start, printed_text(row.printed), str(row.value), row.status])
        return "\n".join([aligned(lines), tally(self.rows), *(f"passed over: {note}" for note in self.skipped)])


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Return rows of text in columns."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def tally(rows: Sequence[CheckedCell]) -> str:
    """Return how many cells agree, and how the others fail."""
    counts = Counter(row.status for row in rows)
    words = {"truncated": "truncated", "last digit": "off in the last digit", "wrong": "wrong"}
    faults = [f"{counts[status]} {text}" for status, text in words.items() if counts[status]]  # type: ignore[index]
    return "; ".join([f"{counts['rounded']} of {len(rows)} cells agree", *faults])


def printed_text(number: Decimal) -> str:
    """Return a printed number in one spelling, with all its digits."""
    if not number.is_finite():
        return "-inf" if number < 0 else "inf"
    return format(number, "f" if int(number.as_tuple().exponent) <= 0 and number.adjusted() > -13 else "e")


def argument_text(value: Any) -> str:
    """Return an argument as a decimal, if a short one is exact."""
    if getattr(value, "is_Rational", False) and 10**30 % value.q == 0 and value.p.bit_length() < 200:
        whole, fraction = divmod(abs(value.p) * 10**30 // value.q, 10**30)
        return f"{'-' * (value.p < 0)}{whole}.{fraction:030}".rstrip("0").rstrip(".")
    return "inf" if str(value) == "oo" else str(value)


def model_source(model: RiskModel, quantity: Quantity, **keywords: Any) -> Source:
    """Return the source of a quantity's values. A cell may also set the symbols of the model."""
    own = sorted(map(name_of, model.free_symbols))

    def source(cells: Sequence[PrintedCell], digits: int) -> list[Value]:
        groups: dict[Any, list[int]] = {}
        for place, cell in enumerate(cells):
            parameters = tuple(cell.arguments[name] for name in own)
            groups.setdefault((parameters, tuple(cell.arguments), cell.arguments.get("penalty")), []).append(place)
        values: dict[int, Value] = {}
        for (parameters, names, penalty), places in groups.items():
            with about(f"line {cells[places[0]].line}"):
                call = getattr(model.subs(dict(zip(own, parameters, strict=True))), quantity.name)
            lists = {name: [cells[place].arguments[name] for place in places] for name in names if name not in own}
            results = call(**lists | ({} if penalty is None else {"penalty": penalty}), **keywords, digits=digits)
            for k, place in enumerate(places):
                result = getattr(results, cells[place].label) if quantity.shape is Shape.SUMMARY else results
                values[place] = result[k] if lists else result
                if values[place] is None:
                    raise ModelError(f"line {cells[place].line}: this model has no {cells[place].label}")
        return [values[place] for place in range(len(cells))]

    return source


def check_table(
    path: Any,
    model: RiskModel | str,
    quantity: str,
    *,
    arguments: Mapping[Any, Any] | None = None,
    decimal: str | None = None,
    conditional: bool = False,
    method: str = "auto",
) -> TableReport:
    """Compare each number in a file with the true value, rounded to the digits printed.

    The file is long (a column for each argument, and one of values) or wide (one argument down the first column, and
    headers such as `u=10`). `arguments` gives those that it leaves out, as in `{"u": 10}`. `decimal` is "." or ",",
    for a file in which 1,250 could be read both ways.
    """
    model = parse_model(model) if isinstance(model, str) else model
    if not isinstance(model, RiskModel):
        raise ModelError(f"model must be a CramerLundberg or a SparreAndersen, not {shorten(model)}")
    asked, keywords = quantity_named(quantity, symbolic=False), by_name(arguments)
    if asked.shape is Shape.ROOTS:
        raise UnsupportedError("a table of roots cannot be checked: adjustment_coefficient gives one of them")
    if decimal not in (None, ".", ","):
        raise ModelError(f"decimal must be '.' or ',', not {shorten(decimal)}")
    if unknown := set(keywords) - set(asked.names):
        raise ModelError(f"{asked} takes {', '.join(asked.names) or 'no arguments'}, not {min(unknown)}")
    for name, value in keywords.items():
        if hasattr(value, "__len__") and not isinstance(value, str):
            raise ModelError(f"arguments gives one value of {name} for the whole table, not a list")
    words = _vocabulary(model, asked, keywords)
    if check_flag(conditional, "conditional"):
        asked.check_conditional()
        keywords["conditional"] = True
    text = read_text(path)
    reading = read_written(text, words) or read_cells(text, words, decimal)
    checks = asked.readers
    for cell in reading.cells:
        with about(f"line {cell.line}"):
            for name in checks.keys() & cell.arguments.keys():
                checks[name](cell.arguments[name], name)
            if words.parts and cell.label not in words.parts:
                raise ModelError(f"name each column of {asked} one of {', '.join(words.parts)}")
    rows = judged(reading.cells, model_source(model, asked, **keywords, method=method))
    return TableReport(model, asked.name, tuple(rows), tuple(reading.skipped))


def _vocabulary(model: RiskModel, quantity: Quantity, given: Mapping[str, Any]) -> Vocabulary:
    wanted, letter = quantity.names, quantity.letter
    own = sorted(map(name_of, model.free_symbols))
    if clash := set(own) & set(wanted):
        raise ModelError(f"the model has a symbol {min(clash)}, which is an argument of {quantity}: rename it")
    names = [*own, *(name for name in wanted if name not in given)]
    every = dict.fromkeys(name for each in QUANTITIES.values() for name in each.names)
    return Vocabulary(
        names=tuple(names),
        needed=tuple(name for name in names if name in own or name not in quantity.defaults),
        foreign=tuple(name for name in every if name not in names and name != letter),
        values=(quantity.name, letter or quantity.name, _GREEK.get(letter, quantity.name)),
        parts=tuple(STATISTICS) if quantity.shape is Shape.SUMMARY else (),
    )


def cell_record(row: CheckedCell) -> dict[str, Any]:
    """Return a cell's fields for JSON, with numbers as text."""
    record: dict[str, Any] = {name: argument_text(value) for name, value in row.arguments.items()}
    record |= {"column": row.label} if row.label else {}
    record |= {"printed": printed_text(row.printed), "value": str(row.value)}
    return record | {"agrees": row.agrees, "status": row.status}
