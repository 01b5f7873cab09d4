"""Check the equations and tables of the five papers. Every verdict is computed on each run."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

from symruin.checking.findings import Audit, CellFinding, EquationFinding, Omission
from symruin.checking.papers import PAPERS
from symruin.checking.papers.records import Column, Equation, Paper
from symruin.checking.rounding import judged
from symruin.checking.verification import Verdict, as_side, verify
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.models.settings import check_flag
from symruin.parsing.text import shorten, suggestion

DIGITS = 20


def audit(paper: str | None = None, *, progress: bool = False) -> Audit:
    """Return the findings for one paper, such as "garcia-2005", or for all five.

    "As printed" means text extracted from the papers, not their pages, so a fault need not be an author's.
    With `progress`, standard error shows how far the audit has come.
    """
    return audit_of([PAPERS[key] for key in _keys(paper)], check_flag(progress, "progress"))


def _keys(paper: str | None) -> list[str]:
    if paper is None:
        return list(PAPERS)
    spelt = "-".join(paper.lower().replace("_", " ").split()) if isinstance(paper, str) else ""
    if len(keys := [key for key in PAPERS if spelt in (key, key.rpartition("-")[0])]) != 1:
        raise ModelError(f"unknown paper {shorten(paper)}: {suggestion(paper, PAPERS)}")
    return keys


def audit_of(papers: Sequence[Paper], progress: bool = False) -> Audit:
    """Return the findings for these records."""
    equations: list[EquationFinding] = []
    cells: list[CellFinding] = []
    for paper in papers:
        records: list[Equation | Column] = [*paper.equations(), *paper.columns()]
        for done, record in enumerate(records, 1):
            if isinstance(record, Equation):
                equations.append(_equation(paper, record))
            else:
                cells += _cells(paper, record)
            if progress:
                _show(paper.key, done, len(records))
    omissions = (Omission(paper.key, *item) for paper in papers for item in paper.unchecked)
    citations = {paper.key: paper.citation for paper in papers}
    return Audit(tuple(equations), tuple(cells), tuple(omissions), citations, DIGITS)


def _show(key: str, done: int, total: int) -> None:
    """Rewrite one line on a terminal. Elsewhere, write a line for each quarter."""
    if sys.stderr.isatty():
        print(f"\r{key}: {done} of {total}", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif 4 * done // total > 4 * (done - 1) // total:
        print(f"{key}: {done} of {total}", file=sys.stderr, flush=True)


def _equation(paper: Paper, record: Equation) -> EquationFinding:
    def verdict(claimed: Formula) -> Verdict:
        reference = as_side(record.reference, "reference")
        names = as_side(claimed, "claimed").names | reference.names
        ranges = {name: ends for name, ends in {**paper.ranges, **record.ranges}.items() if name in names}
        return verify(claimed, reference, ranges=ranges, digits=DIGITS)

    corrected = None if record.corrected is None else verdict(record.corrected)
    return EquationFinding(
        paper.key, record.label, record.what, verdict(record.printed), record.correction, corrected, record.as_printed
    )


def _cells(paper: Paper, column: Column) -> Iterator[CellFinding]:
    for cell, row in zip(column.cells, judged(column.cells, column.source), strict=True):
        finding = CellFinding(paper.key, column.table, column.quantity, column.model, row)
        if column.alternative is not None and not row.agrees:
            what, source = column.alternative
            other = judged([cell], source)[0]
            outcome = "agrees" if other.agrees else "does not agree"
            finding = replace(finding, remark=f"{outcome} with {what}, {other.value:.6g}")
        yield finding
