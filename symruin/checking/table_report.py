"""The result of checking a table, and how its cells are shown."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from symruin.checking.rounding import CheckedCell
from symruin.models import RiskModel


@dataclass(frozen=True, repr=False)
class TableReport:
    """One row for each printed cell. It is true when every cell agrees.

    `skipped` lists what was passed over, and `hint` what else than a fault in the table may explain its cells.
    """

    model: RiskModel
    quantity: str
    rows: tuple[CheckedCell, ...]
    skipped: tuple[str, ...] = ()
    hint: str = ""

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
            verdict = "holds" if row.relation and row.agrees else row.status
            lines.append([*start, row.relation + printed_text(row.printed), str(row.value), verdict])
        notes = [f"passed over: {note}" for note in self.skipped]
        return "\n".join([aligned(lines), tally(self.rows), *notes, *filter(None, [self.hint])])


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


def cell_record(row: CheckedCell) -> dict[str, Any]:
    """Return a cell's fields for JSON, with numbers as text."""
    record: dict[str, Any] = {name: argument_text(value) for name, value in row.arguments.items()}
    record |= {"column": row.label} if row.label else {}
    record |= {"printed": row.relation + printed_text(row.printed), "value": str(row.value)}
    return record | {"agrees": row.agrees, "status": row.status}
