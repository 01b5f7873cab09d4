"""Check the marked displays and tables of a LaTeX manuscript."""

import argparse
import math
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sympy as sp

from symruin.checking.comparison import STATUSES, Status, point_text
from symruin.checking.limits import SYMPY_ERRORS
from symruin.checking.manuscript import Mark, file_in, marks_of
from symruin.checking.options import (
    add_check_options,
    add_terms,
    add_verify_options,
    against_model,
    read_claims_file,
    table_keywords,
    terms_from,
)
from symruin.checking.rounding import figures_in
from symruin.checking.table import Excerpt, check_table
from symruin.checking.table_report import TableReport, argument_text, printed_text, tally
from symruin.checking.verification import OWN_FIRST_SIDE, Terms, Verdict, verdicts
from symruin.errors import ModelError, SymruinError
from symruin.formula import Formula
from symruin.formula.latex import inline_latex
from symruin.options import OptionParser, flag, with_negatives
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES

_MOST_CELLS = 20  # of one table, in a hint
_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
# Prose between the rows of a display, and a reason at the end of one.
_ASIDE = re.compile(
    rf"\\(?:short)?intertext\s*{_GROUP}"
    r"|(?:&\s*){0,2}\\(?:text\w*|mbox)\s*\{\s?[(\[]?(?:by|since|using|from|because|see|substituting|integrating)\b"
    r"[^=]*?(?=\\\\|\\end\b|\\\]|\$\$|$)"
)
_NEW_EQUATION = re.compile(r"(?!(?:[\s&]|\\q?quad)*(?:[-+=]|\\times|\\cdot))[^=]+=")
# For an option in a mark, the model's option that it cancels. Any other simply comes later, and so wins.
_REPLACES = {"--loading": "--premium-rate", "--premium-rate": "--loading", "--waits": "--intensity"}
_REPLACES |= {"--intensity": "--waits", **{flag(name): flag(name) for q in QUANTITIES.values() for name in q.names}}
_TYPED = str.maketrans(dict.fromkeys("\u201c\u201d\u201e", '"') | dict.fromkeys("\u2018\u2019", "'"))


@dataclass(frozen=True, repr=False)
class Finding:
    """The result of one mark. `line` is where its display or table begins, and `label` is empty if that has none.

    What cannot be read is "undecided". `hint` says what is wrong, one point to a line, and `repair` is the LaTeX of a
    mended formula. `verdicts` has one for each link of a chain, and `table` the report on a table.
    """

    file: str
    line: int
    label: str
    mark: str
    status: Status
    hint: str | None = None
    repair: str | None = None
    remark: str = ""
    verdicts: tuple[Verdict, ...] = ()
    table: TableReport | None = None

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    def __repr__(self) -> str:
        name = self.label or next(iter(self.mark.split()), "mark")
        lines = [f"{self.file}:{self.line}: {name}: {self.status}", *(self.hint or "").splitlines(), self.remark]
        return "\n  ".join(line if line.isprintable() else ascii(line) for line in lines if line)

    def record(self) -> dict[str, Any]:
        """Return its fields for JSON."""
        names = ("file", "line", "label", "mark", "status", "hint", "repair", "remark")
        assumed = dict.fromkeys(text for verdict in self.verdicts for text in verdict.assumptions)
        return {name: getattr(self, name) for name in names} | {"assumptions": list(assumed)}


@dataclass(frozen=True, repr=False)
class ProofReport:
    """One finding for each mark, in the manuscript's order. It is true when all hold."""

    findings: tuple[Finding, ...]

    @property
    def status(self) -> Status:
        """The worst of the findings."""
        return _worst(self.findings)

    def __bool__(self) -> bool:
        return all(self.findings)

    def __repr__(self) -> str:
        statuses = [finding.status for finding in self.findings]
        faults = [f"{statuses.count(status)} {status}" for status in ("refuted", "undecided") if status in statuses]
        total = f"{sum(map(bool, self.findings))} of {len(statuses)} hold"
        return "\n".join([*map(repr, self.findings), "; ".join([total, *faults])])


def proofread(path: Any) -> ProofReport:
    """Check each display and `tabular` of a LaTeX file that follows a comment such as `% symruin: ruin-probability`.

    A comment `% symruin model: --claims ...` gives the model, until the next. A mark takes the options of
    `symruin verify` or `symruin check`, and `% symruin: identity` checks a chain a = b = c with no model.
    """
    marks = marks_of(path)
    if not marks:
        raise ModelError(f"{path} has no mark: put a comment such as '% symruin: identity' before a display")
    return ProofReport(tuple(_finding(mark, Path(path).resolve().parent) for mark in marks))


def _finding(mark: Mark, folder: Path) -> Finding:
    blank = Finding(mark.file, mark.line, mark.label, mark.words, "undecided")
    if mark.fault:
        return replace(blank, hint=f"cannot be read: {mark.fault}")
    try:
        words = _words(mark.words)
        if mark.kind == "table":
            options = _options(add_check_options, _with_model(words, mark), folder)
            return _of_table(blank, check_table(Excerpt(mark.text, mark.line), **table_keywords(options)))
        if is_identity := words[:1] == ["identity"]:
            options = _options(add_terms, words[1:], folder)
        else:
            options = _options(add_verify_options, _with_model(words, mark), folder)
        terms = replace(terms_from(options), macros=mark.macros or {}, show=_in_line)
        text = _ASIDE.sub(" ", mark.text)
        asides = [f"passed over: {aside[0].strip(' &')}" for aside in _ASIDE.finditer(mark.text)]
        chains = _identities(text, terms) if is_identity else [against_model(text, options, terms)]
        return _of_chains(blank, chains, terms, is_identity, asides)
    except (SymruinError, *SYMPY_ERRORS) as error:
        start = "cannot be read" if isinstance(error, ModelError) else "cannot be checked"
        cause = " ".join(str(error).split()).removeprefix("claimed: ")
        return replace(blank, hint=cause if cause.startswith("cannot read") else f"{start}: {cause}")


def _words(text: str) -> list[str]:
    """Split options as a shell does, but with backslashes kept for LaTeX. Nothing is expanded or run."""
    text = re.sub(r"(?<!\S)[\u2013\u2014](?=[a-z]{2})", "--", re.split(r"\s%", text)[0].translate(_TYPED))
    lexer = shlex.shlex(text.replace("\u2212", "-"), posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise ModelError(f"a quotation mark is never closed in {shorten(text)}") from None


def _with_model(words: list[str], mark: Mark) -> list[str]:
    """Return a mark's words with those of the model, unless it has claims of its own. Its own come last, and win."""
    if words[:1] == ["identity"]:
        raise ModelError("an identity is a display, and a tabular follows this mark")
    own = [word.partition("=")[0] for word in words]
    if "--claims" in own or "--claims-file" in own:
        return words
    if not mark.model:
        raise ModelError("no model is given before this mark: add a comment '% symruin model: --claims ...'")
    left_out = OptionParser(add_help=False, allow_abbrev=False)
    if mark.kind == "table":  # a model's definitions and ranges are for its formulas
        add_terms(left_out)
    for option in dict.fromkeys(_REPLACES[name] for name in own if name in _REPLACES):
        left_out.add_argument(option)
    model = left_out.parse_known_args(with_negatives(_words(mark.model)))[1]
    first = int(bool(words) and not words[0].startswith("-"))
    return [*words[:first], *model, *words[first:]]


def _options(add: Callable[[argparse.ArgumentParser], None], words: list[str], folder: Path) -> argparse.Namespace:
    command = "symruin check" if add is add_check_options else "symruin verify"
    parser = OptionParser(prog=command, add_help=False, allow_abbrev=False)
    add(parser)
    options = parser.parse_args(with_negatives(words))
    for name in ("claims", "waits", "first_wait", "intensity", "premium_rate", "loading", "volatility"):
        if text := getattr(options, name, None):  # authors write \lambda out of habit
            setattr(options, name, text.replace("\\", ""))
    if getattr(options, "claims_file", None) is not None:
        options.claims_file = str(file_in(folder, options.claims_file))
    read_claims_file(options)
    return options


def _worst(results: Sequence[Finding | Verdict]) -> Status:
    return min((result.status for result in results), key=STATUSES.index)


def _in_line(part: sp.Basic, formula: Formula) -> str:
    return f"${inline_latex(part, formula.where)}$" if isinstance(part, sp.Expr) else shorten(part)


def _identities(text: str, terms: Terms) -> list[list[Verdict]]:
    """Return the verdicts on one chain with its definitions, or else on each of several that start new rows."""
    try:
        return [verdicts(text, OWN_FIRST_SIDE, terms)]
    except ModelError:
        chains = [""]
        for row in re.split(r"\\\\(?:\[[^\]]*\])?", re.sub(r"\\(?:begin|end)\s*\{\w+\*?\}|\$\$", " ", text)):
            starts = "=" in chains[-1] and _NEW_EQUATION.match(row)
            chains[-1:] = [chains[-1], row] if starts else [chains[-1] + r"\\ " * bool(chains[-1]) + row]
        if len(chains) == 1 or re.search(r"\\substack|\\begin\s*\{(cases|array|\w?matrix)", text):
            raise
    return [verdicts(chain, OWN_FIRST_SIDE, replace(terms, syntax="latex")) for chain in chains]


def _of_chains(
    blank: Finding, chains: Sequence[Sequence[Verdict]], terms: Terms, is_identity: bool, asides: Sequence[str]
) -> Finding:
    """Each side has been set against the reference. One that fails may still follow from the side before it."""
    lines, repairs, every = [], [], [verdict for chain in chains for verdict in chain]
    places = [(chain, k) for chain in chains for k in range(len(chain))]
    for number, (chain, k) in enumerate(places, 1):
        verdict, link = chain[k], f"link {number} of {len(every)}: " * (len(every) > 1)
        if verdict.status != "refuted":
            lines += [] if verdict else [link + verdict.remark]
            continue
        against = "the first side is" if is_identity else "the model gives"
        if k and chain[k - 1].status == "refuted":
            step = verdicts(verdict.read_as, chain[k - 1].read_as, Terms(digits=terms.digits, show=_in_line))[0]
            if step:
                lines.append(f"{link}it holds, and carries the slip on")
                continue
            if verdict.repair is None and step.repair is not None:
                verdict, against = step, "the side before it is"
        lines += [link + _values(verdict, against), *_causes(verdict)]
        if verdict.repair is not None and verdict.read_as is not None:
            repairs.append(_repair(verdict.repair, verdict.read_as))
            lines.append(f"repaired: {repairs[-1]}")
    remarks = [part for verdict in every if verdict.status != "undecided" for part in verdict.remark.split("; ")]
    remark = "; ".join(filter(None, dict.fromkeys([*remarks, *asides])))
    hint, repair = "\n".join(lines) or None, next(iter(repairs), None)
    return replace(blank, status=_worst(every), hint=hint, repair=repair, remark=remark, verdicts=tuple(every))


def _values(verdict: Verdict, against: str) -> str:
    """Return the counterexample, with all the digits of its two values if a few do not tell them apart."""
    values = (verdict.claimed_value, verdict.reference_value)
    texts = [f"{value:.6g}" for value in values]
    claimed, true = texts if texts[0] != texts[1] else map(str, values)
    at = f"at {point_text(verdict.counterexample)} " if verdict.counterexample else ""
    return f"{at}it is {claimed}, and {against} {true}"


def _causes(verdict: Verdict) -> Iterator[str]:
    if verdict.assumptions:
        yield f"assuming {', '.join(verdict.assumptions)}"
    if verdict.only_in_claimed:
        yield f"only in this side: {', '.join(verdict.only_in_claimed)}"
    yield from (verdict.hint or "").splitlines()


def _repair(mended: Formula, claim: Formula) -> str:
    """Return the LaTeX of what has changed: the expression, or a definition."""
    parts = [inline_latex(mended.expr, mended.where)] * (mended.expr != claim.expr)
    for new in mended.where:
        if isinstance(new, sp.Equality) and new not in claim.where:
            parts.append(" = ".join(inline_latex(side, mended.where) for side in new.args))
    return r", \quad ".join(parts)


def _of_table(blank: Finding, report: TableReport) -> Finding:
    wrong = list(_cell_lines(report))
    more = [f"and {len(wrong) - _MOST_CELLS} more"] * (len(wrong) > _MOST_CELLS)
    remark = "; ".join([tally(report.rows), *(f"passed over: {note}" for note in report.skipped)])
    hint = "\n".join(filter(None, [report.hint, *wrong[:_MOST_CELLS], *more])) or None
    return replace(blank, status="agrees" if report else "refuted", hint=hint, remark=remark, table=report)


def _cell_lines(report: TableReport) -> Iterator[str]:
    for row in (row for row in report if not row.agrees):
        arguments = [f"{name} = {argument_text(x)}" for name, x in row.arguments.items()]
        at = ", ".join([f"line {row.line}", *arguments, *filter(None, [row.label])])
        printed, place = printed_text(row.printed), row.printed.as_tuple().exponent
        if isinstance(place, int) and place <= 0 and "e" not in printed and math.isfinite(float(row.value)):
            right = f"{row.value:.{-place}f}"
        else:
            right = f"{row.value:.{figures_in(row.printed)}g}"
        yield f"{at}: write {right} for {row.relation}{printed} ({row.status})"
