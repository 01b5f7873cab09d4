"""What an audit found, and how it is shown."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from symruin.checking.rounding import CheckedCell, figures_in
from symruin.checking.table_report import aligned, argument_text, cell_record, printed_text, tally
from symruin.checking.verification import Verdict
from symruin.value import Value

CAVEAT = (
    '"As printed" means text extracted from the papers, not their printed pages. Many of the faults look like damage '
    "from that extraction, and none is attributed to an author: look at the page before you quote one."
)
_FAILING, _MENDED = "Equations that fail", "Partly mended forms, which were never printed"


@dataclass(frozen=True)
class EquationFinding:
    """The verdict on an equation as printed and, if its record has a correction, on the corrected form.

    `as_printed` is false for a form that the paper does not have: a printed one with some of its faults mended.
    """

    paper: str
    label: str
    what: str
    verdict: Verdict
    correction: str = ""
    corrected: Verdict | None = None
    as_printed: bool = True

    @property
    def status(self) -> str:
        """The status of the printed form."""
        return self.verdict.status


@dataclass(frozen=True)
class CellFinding:
    """One cell of a paper's table."""

    paper: str
    table: str
    quantity: str
    model: str
    cell: CheckedCell
    remark: str = ""

    @property
    def printed(self) -> Decimal:
        """The number in the table."""
        return self.cell.printed

    @property
    def value(self) -> Value:
        """The true value."""
        return self.cell.value

    @property
    def agrees(self) -> bool:
        """Whether the cell is correctly rounded."""
        return self.cell.agrees


class Omission(NamedTuple):
    """Something in a paper that is not checked, and why."""

    paper: str
    label: str
    reason: str


@dataclass(frozen=True, repr=False)
class Audit:
    """The findings for some papers. `citations` is keyed by paper, and "agrees" means to `digits` digits."""

    equations: tuple[EquationFinding, ...]
    cells: tuple[CellFinding, ...]
    unchecked: tuple[Omission, ...]
    citations: Mapping[str, str]
    digits: int

    def records(self) -> dict[str, Any]:
        """Return the findings for JSON, with numbers as text."""
        cells = [
            {"paper": f.paper, "table": f.table, "quantity": f.quantity, "model": f.model, "remark": f.remark}
            | cell_record(f.cell)
            for f in self.cells
        ]
        return {
            "caveat": CAVEAT,
            "digits": self.digits,
            "papers": dict(self.citations),
            "equations": list(map(_equation_record, self.equations)),
            "cells": cells,
            "unchecked": [omission._asdict() for omission in self.unchecked],
        }

    def _sections(self, paper: str) -> Iterator[tuple[str, list[list[str]]]]:
        """Yield each heading with its table, header first."""
        equations = [finding for finding in self.equations if finding.paper == paper]
        faults = [_fault_row(f) for f in equations if f.as_printed and not f.verdict]
        yield _FAILING, [["Equation", "As printed", "At", "Printed", "True", "Correction", "Then"], *faults]
        mended = [_fault_row(f) for f in equations if not f.as_printed]
        yield _MENDED, [["Form", "Verdict", "At", "Value", "True", "Correction", "Then"], *mended]
        holding = [[f.label, f.status, f.what] for f in equations if f.as_printed and f.verdict]
        yield "Equations that hold", [["Equation", "As printed", "What is compared"], *holding]
        tables: dict[str, list[CellFinding]] = {}
        for finding in self.cells:
            if finding.paper == paper:
                tables.setdefault(finding.table, []).append(finding)
        yield "Tables", [["Table", "Cells"], *([name, tally([f.cell for f in own])] for name, own in tables.items())]
        wrong = [_cell_row(finding) for own in tables.values() for finding in own if not finding.agrees]
        yield "Cells that do not agree", [["Table", "Quantity", "At", "Printed", "True", "Verdict"], *wrong]
        yield "Not checked", [["Item", "Why"], *([o.label, o.reason] for o in self.unchecked if o.paper == paper)]

    def _summary(self) -> list[list[str]]:
        rows = [["Paper", "Proved", "Agree", "Refuted", "Undecided", "Never printed", "Cells that agree"]]
        for paper in self.citations:
            counts = Counter(f.status if f.as_printed else "mended" for f in self.equations if f.paper == paper)
            cells = [finding.agrees for finding in self.cells if finding.paper == paper]
            statuses = (str(counts[status]) for status in ("proved", "agrees", "refuted", "undecided", "mended"))
            rows.append([paper, *statuses, f"{sum(cells)} of {len(cells)}" if cells else "no tables"])
        return rows

    def _preface(self) -> list[str]:
        return [
            CAVEAT,
            f'"Proved" is exact algebra, and "agrees" is {self.digits} digits at generic points. An equation for any '
            "claim law is checked for one law with symbolic parameters. A cell agrees when it is the true value "
            "rounded to the digits printed.",
        ]

    def __repr__(self) -> str:
        parts = [textwrap.fill(text, 110) for text in self._preface()]
        for paper, citation in self.citations.items():
            parts.append(f"{citation}\n{'=' * len(citation)}")
            for heading, rows in self._sections(paper):
                if len(rows) > 1:
                    parts.append(f"{heading}\n{_listed(rows) if heading in (_FAILING, _MENDED) else aligned(rows)}")
        return "\n\n".join([*parts, aligned(self._summary())])

    def markdown(self) -> str:
        """Return the findings as a Markdown page."""
        parts = ["# Corrections", "This page is the output of `symruin audit --format markdown`."]
        parts += [*(textwrap.fill(text, 120) for text in self._preface()), _markdown_table(self._summary())]
        for paper, citation in self.citations.items():
            parts.append(f"## {citation}")
            parts += [
                f"### {heading}\n\n{_markdown_table(rows)}" for heading, rows in self._sections(paper) if len(rows) > 1
            ]
        return "\n\n".join(parts)


def _at(values: Mapping[Any, Any]) -> str:
    return ", ".join(f"{name}={argument_text(value)}" for name, value in values.items())


def _evidence(verdict: Verdict) -> list[str]:
    values = (verdict.claimed_value, verdict.reference_value)
    if verdict.counterexample is None:
        return [verdict.remark, "", ""]
    return [_at(verdict.counterexample), *(f"{value:.10g}" for value in values)]


def _fault_row(finding: EquationFinding) -> list[str]:
    then = "" if finding.corrected is None else finding.corrected.status
    return [finding.label, finding.status, *_evidence(finding.verdict), finding.correction, then]


def _cell_row(finding: CellFinding) -> list[str]:
    cell = finding.cell
    figures = max(figures_in(cell.printed) + 3, 7)
    verdict = "; ".join(filter(None, (cell.status, finding.remark)))
    numbers = [printed_text(cell.printed), f"{cell.value:.{figures}g}"]
    return [finding.table, finding.quantity, _at(cell.arguments), *numbers, verdict]


def _equation_record(finding: EquationFinding) -> dict[str, Any]:
    verdict = finding.verdict
    record: dict[str, Any] = {name: getattr(finding, name) for name in ("paper", "label", "what", "status")}
    record |= {"points": verdict.points, "as_printed": finding.as_printed}
    if verdict.counterexample is not None:
        record["counterexample"] = {str(name): argument_text(x) for name, x in verdict.counterexample.items()}
        record |= {"printed": str(verdict.claimed_value), "value": str(verdict.reference_value)}
    if finding.corrected is not None:
        record |= {"correction": finding.correction, "corrected_status": finding.corrected.status}
    return record


def _listed(rows: Sequence[Sequence[str]]) -> str:
    lines = []
    for label, status, at, printed, true, correction, then in rows[1:]:
        evidence = f"{printed} for {true}{' at ' * bool(at)}{at}" if printed else at
        lines.append(f"{label}: {status}, {evidence}")
        lines += [f"    {correction} ({then})"] if then else []
    return "\n".join(lines)


def _markdown_table(rows: Sequence[Sequence[str]]) -> str:
    def escaped(text: str) -> str:
        pieces = text.replace("|", r"\|").split("`")
        return "`".join(p if k % 2 else re.sub(r"([*<]|(?<!\w)_|_(?!\w))", r"\\\1", p) for k, p in enumerate(pieces))

    lines = ["| " + " | ".join(map(escaped, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])
