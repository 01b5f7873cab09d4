"""Check a table of numbers against a model."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from symruin.algebra.names import name_of
from symruin.arguments import is_law
from symruin.checking.reading.cells import PrintedCell, read_cells
from symruin.checking.reading.doubts import blamed
from symruin.checking.reading.own_output import read_own_output
from symruin.checking.reading.words import Vocabulary
from symruin.checking.reading.workbook import read_source
from symruin.checking.rounding import CheckedCell, Source, figures_in, judged
from symruin.checking.table_report import TableReport
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.substitution import by_name
from symruin.models import RiskModel, parse_model
from symruin.models.settings import check_flag
from symruin.parsing.exact import about, checked_digits
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES, Quantity, Shape, quantity_named
from symruin.theory.ultimate.summary import STATISTICS
from symruin.value import Value

_DOUBLE_DIGITS = 15


class Excerpt(NamedTuple):
    """A table in a file that has been read already, such as a manuscript. `check_table` takes it in place of a path."""

    text: str
    first_line: int = 1


def model_source(model: RiskModel, quantity: Quantity, **keywords: Any) -> Source:
    """Return the source of a quantity's values. A cell may also set the symbols of the model."""
    own = sorted(map(name_of, model.free_symbols))

    def source(cells: Sequence[PrintedCell], digits: int) -> list[Value]:
        groups: dict[Any, list[int]] = {}
        for place, cell in enumerate(cells):
            fixed = quantity.fixed(cell.arguments)
            groups.setdefault((tuple(fixed.items()), tuple(cell.arguments)), []).append(place)
        values: dict[int, Value] = {}
        for (shared, names), places in groups.items():
            fixed = dict(shared)
            lists = {name: [cells[place].arguments[name] for place in places] for name in names if name not in fixed}
            with about(f"line {cells[places[0]].line}"):
                call = getattr(model.subs({name: fixed.pop(name) for name in own}), quantity.name)
            results = call(**lists, **fixed, **keywords, digits=digits)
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
    column: str | None = None,
    digits: int | None = None,
) -> TableReport:
    """Compare each number in a file with the true value, rounded to the digits printed.

    The file is text or a workbook. It is long (a column for each argument, and one of values) or wide (one argument
    down the first column, and headers such as `u=10`). `arguments` gives those that it leaves out, as in `{"u": 10}`.
    `decimal` is "." or ",", for a file in which 1,250 could be read both ways. `column` names the values among several
    columns. A cell with more than `digits` significant digits need agree only to that many.
    """
    source = "\n" * (path.first_line - 1) + path.text if isinstance(path, Excerpt) else read_source(path)
    model = parse_model(model) if isinstance(model, str) else model
    if not isinstance(model, RiskModel):
        raise ModelError(f"model must be a CramerLundberg or a SparreAndersen, not {shorten(model)}")
    asked, keywords = quantity_named(quantity, symbolic=False), by_name(arguments)
    if asked.shape is Shape.ROOTS:
        raise UnsupportedError("a table of roots cannot be checked: adjustment_coefficient gives one of them")
    if decimal not in (None, ".", ","):
        raise ModelError(f"decimal must be '.' or ',', not {shorten(decimal)}")
    if column is not None and not (isinstance(column, str) and column.strip()):
        raise ModelError(f"column must be the title of a column, not {shorten(column)}")
    digits = None if digits is None else checked_digits(digits)
    if unknown := set(keywords) - {*asked.names, *(choice.name for choice in asked.choices)}:
        raise ModelError(f"{asked} takes {', '.join(asked.names) or 'no arguments'}, not {min(unknown)}")
    for name, value in keywords.items():
        if hasattr(value, "__len__") and not isinstance(value, str):
            raise ModelError(f"arguments gives one value of {name} for the whole table, not a list")
    words = _vocabulary(model, asked, keywords, column)
    if check_flag(conditional, "conditional"):
        asked.check_conditional()
        keywords["conditional"] = True
    reading = (read_own_output(source, words) if isinstance(source, str) else None) or read_cells(
        source, words, decimal
    )
    checks = asked.readers | {choice.name: choice.read for choice in asked.choices}
    for cell in reading.cells:
        with about(f"line {cell.line}"):
            for name in checks.keys() & cell.arguments.keys():
                if not (name == "delay" and is_law(cell.arguments[name])):
                    checks[name](cell.arguments[name], name)
            if words.parts and cell.label not in words.parts:
                raise ModelError(f"name each column of {asked} one of {', '.join(words.parts)}")
    rows = judged(reading.cells, model_source(model, asked, **keywords, method=method), digits)
    wrong = [row.status == "wrong" for row in rows]
    points = [(tuple(row.arguments.items()), row.label) for row in rows]
    if doubt := blamed([cell.doubts for cell in reading.cells], points, wrong):
        raise ModelError(
            f"{sum(wrong)} of {len(rows)} cells would be wrong, and the likely fault is the reading: {doubt.sentence}"
        )
    return TableReport(model, asked.name, tuple(rows), tuple(reading.skipped), _hint(rows, reading.skipped, column))


def _hint(rows: Sequence[CheckedCell], skipped: Sequence[str], column: str | None) -> str:
    failed = [row for row in rows if not row.agrees]
    long = [row for row in failed if figures_in(row.printed) >= _DOUBLE_DIGITS]
    if failed and long == failed and all(math.isclose(row.printed, row.value, rel_tol=1e-12) for row in long):
        return "the cells have every digit of a double: ask for fewer, as in --digits 12 or digits=12"
    if skipped and column is None and 2 * sum(row.status == "wrong" for row in failed) > len(rows):
        return "most cells are wrong, and something was passed over: the likely fault is the reading, not the table"
    return ""


def _vocabulary(model: RiskModel, quantity: Quantity, given: Mapping[str, Any], column: str | None) -> Vocabulary:
    choices = [choice.name for choice in quantity.choices]
    wanted = [*quantity.names, *choices]
    own = sorted(map(name_of, model.free_symbols))
    if clash := set(own) & set(wanted):
        raise ModelError(f"the model has a symbol {min(clash)}, which is an argument of {quantity}: rename it")
    names = [*own, *(name for name in wanted if name not in given)]
    every = [argument for each in QUANTITIES.values() if each.numbers for argument in each.arguments]
    # A column named for the argument of just one other quantity, such as n or level, may well mean something else.
    uses = Counter(argument.name for argument in every)
    others = [name for name in uses if name not in names and name != quantity.letter]
    return Vocabulary(
        names=tuple(names),
        needed=tuple(name for name in names if name not in (*quantity.defaults, *choices)),
        foreign=tuple(name for name in others if uses[name] > 1 or name in given),
        rare=tuple(name for name in others if uses[name] == 1),
        worded=tuple(name for name in wanted if name not in quantity.readers),
        order=quantity.names,
        aliases={each.name: tuple(filter(None, (each.axis.partition(" $")[0], each.letter))) for each in every},
        values=tuple(filter(None, (quantity.name, quantity.letter, quantity.words))),
        parts=tuple(STATISTICS) if quantity.shape is Shape.SUMMARY else (),
        column=column,
    )
