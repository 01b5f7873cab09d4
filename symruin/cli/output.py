"""What the commands give back: tables of values, JSON and an exit status. `docs/command-line.md` has the formats."""

import csv
import io
import json
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp

from symruin.checking.rounding import in_last_places
from symruin.checking.table_report import aligned
from symruin.formula.latex_text import escaped
from symruin.kinds import Context
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.value import Value
from symruin.version import __version__

JSON_FORMAT = 1
EXIT_STATUS = {"proved": 0, "agrees": 0, "refuted": 1, "undecided": 3}


@dataclass(frozen=True)
class Table:
    """The values of one quantity for one model. A row has the text of each argument, and a value."""

    model: str
    quantity: str
    conditional: bool
    digits: int
    rows: list[tuple[dict[str, str], Value]]

    @property
    def names(self) -> list[str]:
        return list(self.rows[0][0])

    def records(self) -> list[dict[str, Any]]:
        """Return every field of every row."""
        mp = new_context(bits_for(self.digits + 20))
        return [
            labels | {"value": str(v), "error": _error_text(v, mp), "method": v.method, "proved": v.proved}
            for labels, v in self.rows
        ]


def json_text(**fields: Any) -> str:
    """Return JSON that starts with the versions of its format and of the package."""
    return json.dumps({"format": JSON_FORMAT, "symruin": __version__} | fields, indent=2)


def exact_text(number: sp.Expr) -> str:
    """Return an exact number as a decimal where that is exact too, and otherwise as a fraction or an expression."""
    if number == sp.oo:
        return "inf"
    if number.is_Rational and not number.is_Integer:
        places = max(sp.multiplicity(2, number.q), sp.multiplicity(5, number.q))
        if (scaled := abs(number) * 10**places).is_Integer and scaled.p.bit_length() < 10_000:
            digits, sign = str(scaled), "-" if number < 0 else ""
            if places > len(digits) + 6:
                return f"{sign}{digits}e-{places}"
            digits = digits.rjust(places + 1, "0")
            return f"{sign}{digits[:-places]}.{digits[-places:]}"
    return str(number)


def _error_text(value: Value, mp: Context) -> str:
    """Return the error of the number as it is printed, rounded up."""
    error = mp.convert(value.error)
    for part in (value.real, value.imag):
        if part and mp.isfinite(stored := mp.convert(part)):
            # Decimal cannot hold every exponent, and int() cannot read every length.
            figures, _, power = str(part).partition("e")
            units, place = in_last_places(Decimal(figures))
            error += abs(units * mp.mpf(10) ** (place + int(power or 0)) - stored)
    return str(mp.nstr(mp.fmul(error, 1.06, prec=53), 2, min_fixed=0, max_fixed=0)) if error else "0"


def _made_by(value: Value) -> str:
    return value.method + " (proved)" * value.proved


def _text(table: Table) -> str:
    lines = [[*table.names, table.quantity, "method"]]
    lines += [[*labels.values(), str(value), _made_by(value)] for labels, value in table.rows]
    return aligned(lines)


def _csv(table: Table) -> str:
    records = table.records()
    for record in records:
        record["proved"] = str(record["proved"]).lower()
        # A spreadsheet would run an expression that starts with a sign. In brackets it is text, with one meaning.
        record |= {name: f"({record[name]})" for name in table.names if record[name].startswith(("-", "+", "=", "@"))}
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return stream.getvalue().rstrip("\n")


def _json(table: Table) -> str:
    asked = {"model": table.model, "quantity": table.quantity, "conditional": table.conditional, "digits": table.digits}
    return json_text(**asked, rows=table.records())


def _latex(table: Table) -> str:
    head = [f"${name}$" if len(name) == 1 else r"$\delta$" if name == "delta" else name for name in table.names]
    lines = [" & ".join([*head, table.quantity.replace("_", " "), "method"]) + r" \\", r"\midrule"]
    for labels, value in table.rows:
        texts = [r"$\infty$" if text == "inf" else escaped(text) for text in labels.values()]
        lines.append(" & ".join([*texts, value._repr_latex_(), escaped(_made_by(value))]) + r" \\")
    asked = f"{table.quantity}{', given ruin,' * table.conditional} to {table.digits} significant digits"
    # A comment ends with its line, so no line break may stay in it.
    notes = ["% " + " ".join(note.split()) for note in (f"symruin {__version__}: {asked}", table.model)]
    start = rf"\begin{{tabular}}{{{'r' * len(head)}ll}}"
    return "\n".join([*notes, start, r"\toprule", *lines, r"\bottomrule", r"\end{tabular}"])


FORMATS = {"table": _text, "csv": _csv, "json": _json, "latex": _latex}
