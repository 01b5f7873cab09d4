"""LaTeX as text: words and names that need only amsmath and the default fonts, and how wide a piece is."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, translate

from symruin.formula.letters import WORDS

_SAFE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_ESCAPES |= {sign: "\\" + sign for sign in "#$%&_{}"} | {"<": r"\textless{}", ">": r"\textgreater{}"}
_LETTERS = WORDS | {"ϑ": "vartheta", "ϕ": "phi", "ϖ": "varpi", "ϱ": "varrho", "ϵ": "epsilon", "µ": "mu", "ℓ": "ell"}  # noqa: RUF001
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


@lru_cache(maxsize=1024)
def name_in_latex(name: str) -> str:
    """Return a name as SymPy sets it, or as text if that would need another package."""
    spelt = "lambda" if name == "lam" else re.sub(r"[^\d_]+", lambda part: _LETTERS.get(part[0], part[0]), name)
    if _SAFE_NAME.fullmatch(spelt):
        text = str(LatexPrinter().doprint(sp.Symbol(spelt)))
        text = re.sub(r"\\([A-Za-z]+)(?![A-Za-z{])", lambda m: m[0] if m[1] in _MACROS else rf"\text{{{m[1]}}}", text)
        # \mathcal has only capitals: it would turn `local` into two unrelated signs.
        if set(re.findall(r"\\([A-Za-z]+)", text)) <= _MACROS and not re.search(r"\\mathcal\{(?![A-Z]+\})", text):
            return text
    return rf"\text{{{escaped(name)}}}"


def width_of(latex: str) -> int:
    """Return a rough count of the glyphs across a piece of LaTeX. A fraction's two rows count as one."""
    if block := re.search(r"\\begin\{cases\}(.*)\\end\{cases\}", latex):
        rows = [row.partition("&") for row in block.group(1).split("\\\\")]
        columns = sum(max(width_of(row[k]) for row in rows) for k in (0, 2))
        return width_of(latex[: block.start()]) + columns + 3 + width_of(latex[block.end() :])
    latex = re.sub(r"\\substack\{([^\\]*)\\\\[^}]*\}", r"\1", latex).replace(r"\binom", r"\frac")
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
