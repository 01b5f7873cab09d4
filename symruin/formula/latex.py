"""Show a formula as LaTeX that needs only amsmath."""

import re
import textwrap
import unicodedata
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, translate

from symruin.algebra.roots import RootFamily, defined_name
from symruin.formula.display import PositiveFirst, has_brackets, members, rank, skipped_index, statement
from symruin.formula.notation import LEGEND, Bracket, readable
from symruin.formula.record import Record

# Roughly the number of glyphs across a printed page.
_LINE = 56
_TEXT_LINE = 68
_SAFE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_DERIVATIVE = re.compile(r"d(\d*)([A-Za-z]+\d*)")
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_ESCAPES |= {sign: "\\" + sign for sign in "#$%&_{}"} | {"<": r"\textless{}", ">": r"\textgreater{}"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau"
_LETTERS = {chr(0x3B1 + k): name for k, name in enumerate(f"{_GREEK} upsilon phi chi psi omega".split())}
_LETTERS |= {sign.upper(): name.title() for sign, name in _LETTERS.items()}
_LETTERS |= {"ϑ": "vartheta", "ϕ": "phi", "ϖ": "varpi", "ϱ": "varrho", "ϵ": "epsilon", "µ": "mu", "ℓ": "ell"}  # noqa: RUF001
# The macros that SymPy makes of names and that amsmath has. Others, such as \varkappa, need a package of fonts.
_MACROS = {*_LETTERS.values(), "varepsilon", "varphi", "varsigma", "aleph", "hbar", "wp", "boldsymbol", "mathcal"}
_MACROS |= {"mathrm", "mathring", "dot", "ddot", "dddot", "ddddot", "check", "breve", "acute", "grave", "tilde", "hat"}
_MACROS |= {"bar", "vec", "left", "right", "langle", "rangle", "text"}
# The accents and letters of LaTeX's default fonts.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308", "`'^~=u.\"", strict=True))
_ACCENTS |= dict(zip("\u030a\u030b\u030c\u0323\u0327\u0331", "rHvdcb", strict=True))
_OWN_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_ESCAPES |= {sign: rf"{{\{name}}}" for sign, name in (_OWN_LETTERS | {"\u0131": "i"}).items()}


def escaped(text: str) -> str:
    """Return text that LaTeX prints as it stands. A sign that its default fonts lack shows as a code point."""
    return "".join(map(_escaped_sign, unicodedata.normalize("NFC", text)))


def _escaped_sign(sign: str) -> str:
    if sign in _LETTERS:
        return rf"\ensuremath{{{translate(_LETTERS[sign])}}}"
    base, *marks = list(unicodedata.normalize("NFD", sign))
    if not (base in _ESCAPES or " " <= base <= "~") or not set(marks) <= set(_ACCENTS):
        return f"U+{ord(sign):04X}"
    text = r"\i" if base == "i" and marks and unicodedata.combining(marks[0]) == 230 else _ESCAPES.get(base, base)
    for mark in marks:
        text = rf"\{_ACCENTS[mark]}{{{text}}}"
    return text


class _Latex(PositiveFirst, LatexPrinter):
    """Prints the integer arguments of defined functions as subscripts, and `d2R` beside `R` as its derivative."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self.defined = {defined_name(definition).name for definition in record.where}

    def _name(self, name: str) -> str:
        match = _DERIVATIVE.fullmatch(name)
        if match and name in self.defined and match.group(2) in self.defined:
            order = int(match.group(1) or 1)
            return f"{{{self._name(match.group(2))}{chr(39) * order if order < 4 else f'^{{({order})}}'}}}"
        if name.endswith("_hat") and name != "_hat":
            return rf"\hat{{{self._name(name[:-4])}}}"
        spelt = "lambda" if name == "lam" else re.sub(r"[^\d_]+", lambda part: _LETTERS.get(part[0], part[0]), name)
        if _SAFE_NAME.fullmatch(spelt):
            text = str(self._deal_with_super_sub(spelt))
            text = re.sub(
                r"\\([A-Za-z]+)(?![A-Za-z{])", lambda m: m[0] if m[1] in _MACROS else rf"\text{{{m[1]}}}", text
            )
            # \mathcal has only capitals: it would turn `local` into two unrelated signs.
            if set(re.findall(r"\\([A-Za-z]+)", text)) <= _MACROS and not re.search(r"\\mathcal\{(?![A-Z]+\})", text):
                return text
        return rf"\text{{{escaped(name)}}}"

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: Any, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call, exp))
        text = self._name(call.name)
        if call.name.endswith("_star") and call.name != "_star" and len(call.args) == 2:  # a convolution power
            count, at = self.parenthesize(call.args[0], 45), self._print(call.args[1])
            text = rf"{{{self._name(call.name[:-5])}}}^{{{count}*}}{{\left({at}\right)}}"
            return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
        if re.fullmatch(r"[A-Za-z]{2,}", text):
            text = rf"\operatorname{{{text}}}"
        indices, others = sp.sift(call.args, lambda a: call.name in self.defined and bool(a.is_integer), binary=True)
        if indices:
            text = (f"{{{text}}}" if "_" in text else text) + f"_{{{','.join(map(self._print, indices))}}}"
        if others:
            text += rf"{{\left({', '.join(map(self._print, others))}\right)}}"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    def _print_Bracket(self, bracket: Bracket, exp: str | None = None) -> str:
        return rf"\left[{self._print(bracket.args[0])}\right]" + ("" if exp is None else f"^{{{exp}}}")

    def _over_others(self, expr: Any, sign: str) -> str | None:
        skipped = skipped_index(expr)
        if skipped is None:
            return None
        index, low, high = map(self._print, expr.limits[0])
        term = self._print(skipped[0])
        term = rf"\left({term}\right)" if skipped[0].is_Add else term
        return rf"{sign}_{{{index}={low},\, {index} \neq {self._print(skipped[1])}}}^{{{high}}} {term}"

    def _print_Product(self, expr: sp.Product) -> str:
        return self._over_others(expr, r"\prod") or str(super()._print_Product(expr))

    def _sum_signs(self, expr: sp.Sum) -> str:
        limits = (map(self._print, limit) for limit in reversed(expr.limits))
        return "".join(rf"\sum_{{{index}={low}}}^{{{high}}} " for index, low, high in limits)

    def _print_Sum(self, expr: sp.Sum) -> str:
        if len(expr.limits) > 1:
            return self._sum_signs(expr) + str(self.parenthesize(expr.function, 45))
        return self._over_others(expr, r"\sum") or str(super()._print_Sum(expr))

    def pieces(self, expr: sp.Basic) -> list[str]:
        """Return the expression cut at the places where a line may break."""
        whole = str(self._print(expr))
        if _width(whole) <= _LINE:
            return [whole]
        if expr.is_Add:
            result: list[str] = []
            for term in self._as_ordered_terms(expr):
                negative = term.could_extract_minus_sign()
                sign = "- " if negative else "+ " if result else ""
                result += _between(sign, self.factor_pieces(-term if negative else term))
            return result
        if isinstance(expr, sp.Sum) and not skipped_index(expr):
            return _between(self._sum_signs(expr), self.factor_pieces(expr.function))
        if isinstance(expr, sp.Integral) and all(len(span) == 3 for span in expr.limits):
            signs = "".join(rf"\int_{{{self._print(a)}}}^{{{self._print(b)}}} " for _, a, b in reversed(expr.limits))
            steps = "".join(rf"\, d{self._print(variable)}" for variable in expr.variables)
            return _between(signs, self.factor_pieces(expr.function), steps)
        if isinstance(expr, sp.exp):
            return _between(r"\exp", self.bracketed(expr.args[0]))
        if expr.is_Mul:
            # Short factors stay together in front; each long one may then break inside its brackets.
            long, short = sp.sift(expr.args, lambda f: _width(self._print(f)) > _LINE // 3, binary=True)
            short.sort(key=lambda f: _width(self._print(f)))
            while _width(self._print(sp.Mul(*short))) > _LINE:
                long.insert(0, short.pop())
            front = sp.Mul(*short)
            result = ["-"] if front == -1 else [] if front == 1 else [self.parenthesize(front, 45)]
            for factor in sorted(long, key=lambda f: isinstance(f, sp.Sum)):
                result += _between(r"\times " if result not in ([], ["-"]) else "", self.factor_pieces(factor))
            return result
        if expr.is_Pow and expr.exp.is_Rational and (expr.base.is_Add or expr.base.is_Mul):
            return _between("", self.bracketed(expr.base), f"^{{{expr.exp}}}")
        return [whole]

    def factor_pieces(self, expr: sp.Basic) -> list[str]:
        return self.bracketed(expr) if expr.is_Add else self.pieces(expr)

    def bracketed(self, expr: sp.Basic) -> list[str]:
        # \left and \right cannot span lines.
        return _between(r"\Bigl(", self.pieces(expr), r"\Bigr)")

    def lines(self, expr: sp.Basic, lead: str = "") -> list[str]:
        """Return the rows of an aligned block that show an expression or an equation."""
        expr = readable(expr)
        pieces = self.pieces(expr)
        if not isinstance(expr, sp.Equality) or _width(pieces[0]) <= _LINE:
            return _filled(pieces, lead)
        left = self.pieces(expr.lhs)
        if not isinstance(expr.rhs, sp.Piecewise):
            return _filled([*left, *_between("= ", self.pieces(expr.rhs))], lead)
        # The rows of a cases block cannot break, so each case becomes an equation of its own.
        rows = []
        for value, test in expr.rhs.args:
            words = r"\text{otherwise}" if test == sp.true else rf"\text{{if }} {self._print(test)}"
            rows += _filled([*left, *_between("= ", self.pieces(value)), r"\quad " + words], lead)
        return rows


def _between(before: str, pieces: list[str], after: str = "") -> list[str]:
    """Return the pieces with text joined to the first and to the last."""
    *rest, last = before + pieces[0], *pieces[1:]
    return [*rest, last + after]


def _filled(pieces: list[str], lead: str) -> list[str]:
    """Return rows that hold as many pieces as fit."""
    rows = [lead + pieces[0]]
    for piece in pieces[1:]:
        if _width(rows[-1] + " " + piece) <= _LINE or _width(rows[-1]) < 8:
            rows[-1] += " " + piece
        else:
            rows.append(r"\qquad {} " + piece)
    return rows


def _width(latex: str) -> int:
    """Return a rough count of the glyphs across a piece of LaTeX. A fraction's two rows count as one."""
    if block := re.search(r"\\begin\{cases\}(.*)\\end\{cases\}", latex):
        rows = [row.partition("&") for row in block.group(1).split("\\\\")]
        columns = sum(max(_width(row[k]) for row in rows) for k in (0, 2))
        return _width(latex[: block.start()]) + columns + 3 + _width(latex[block.end() :])
    text = re.sub(r"\\(left|right|Bigl|Bigr|operatorname|text|limits)\b|\s", "", latex)
    text = re.sub(r"\\(?!frac)[A-Za-z]+", "x", text)
    groups: list[list[Any]] = [[]]
    for token in re.findall(r"\\frac|\\.|.", text):
        if token == "{":
            groups.append([])
        elif token == "}" and len(groups) > 1:
            closed = groups.pop()
            groups[-1].append(_row_width(closed))
        elif token not in "_^":
            groups[-1].append(token if token == r"\frac" else 2 if token in "+-=" else 1)
    return _row_width(groups[0])


def _row_width(row: list[Any]) -> int:
    total, items = 0, iter(row)
    for item in items:
        total += max(next(items, 0), next(items, 0)) if item == r"\frac" else item
    return total


def _block(rows: list[str]) -> str:
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n" + " \\\\\n".join("& " + row for row in rows) + "\n\\end{aligned}"


def as_latex(record: Record, *, steps: bool = False) -> str:
    """Return math-mode LaTeX for the formula with its definitions and conditions."""
    printer = _Latex(record)
    rows = []
    if steps:
        for number, (text, line) in enumerate(record.steps, 1):
            rows += [rf"\text{{{escaped(words)}}}" for words in textwrap.wrap(f"{number}. {text}", _TEXT_LINE)]
            rows += printer.lines(line, r"\quad ")
        rows.append(r"\text{Result}")
    rows += printer.lines(statement(record))
    if record.where:
        rows.append(r"\text{where}")
    for definition in record.where:
        if isinstance(definition, RootFamily):
            names = ", ".join(r"\dots" if name is None else printer.doprint(name) for name in members(definition))
            before, after = rank(definition)
            rows.append(rf"\quad {names} \text{{ {before[:-3]} {after} of}}")
            printer.variable = definition.variable
            rows += printer.lines(sp.Eq(definition.polynomial, 0, evaluate=False), r"\qquad ")
            printer.variable = None
        else:
            rows += printer.lines(definition, r"\quad ")
    if has_brackets(record):
        rows.append(rf"\quad \text{{{LEGEND}}}")
    if record.conditions:
        *tests, last = map(printer.doprint, record.conditions)
        rows += _filled([*(test + r",\;" for test in tests), last], r"\text{provided } ")
    return _block(rows)


def as_markdown(record: Record, *, steps: bool = False) -> str:
    """Return Markdown with one displayed equation for each step, and one for the formula."""
    blocks = []
    for number, (text, line) in enumerate(record.steps if steps else (), 1):
        words = re.sub(r"([^\w\s.,:;'()/=+-]|_)", r"\\\1", " ".join(text.split()))
        blocks += [f"**{number}.** {words}", f"$$\n{_block(_Latex(record).lines(line))}\n$$"]
    return "\n\n".join([*blocks, *(["**Result**"] if blocks else []), f"$$\n{as_latex(record)}\n$$"])
