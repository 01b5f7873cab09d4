"""The commands of LaTeX and the signs of Unicode that a formula may hold."""
# ruff: noqa: RUF001

import re
import unicodedata

from symruin import symbols


def _table(text: str) -> dict[str, str]:
    """Return a table from rows such as `meaning: spelling spelling`, with two blanks between rows."""
    rows = (row.split() for row in re.split(r"\s{2,}", text.strip()))
    return {spelling: row[0][:-1] for row in rows for spelling in row[1:]}


SIGNS = _table(
    r"""+: +  -: - − – ‐ ‑  *: * \cdot \times \ast \star \bullet \cdotp · ⋅ × ∙ ∗  /: / \div ÷ ∕ ⁄ \slash  ^: **
    ==: = == := \equiv \coloneqq \triangleq ≡ ≔  \approx: \approx \simeq \doteq ≈ ≃  !=: \ne \neq ≠  ,: ,  ;: ; \atop
    <: < \lt  >: > \gt  <=: <= \le \leq \leqslant \leqq ≤ ⩽  >=: >= \ge \geq \geqslant \geqq ≥ ⩾  .: .  !: !  !!: !!
    (: ( \lparen  ): ) \rparen  [: [ \lbrack  ]: ] \rbrack  \{: \{ \lbrace  \}: \} \rbrace  \mid: \mid
    \vert: | \vert ∣  \lvert: \lvert  \rvert: \rvert  \lfloor: \lfloor ⌊  \rfloor: \rfloor ⌋  \lceil: \lceil ⌈
    \rceil: \rceil ⌉  \sum: \sum ∑  \prod: \prod ∏  \int: \int ∫  \over: \over  \choose: \choose  \in: \in ∈
    \dots: \dots \ldots \cdots \dotsc \dotsb ... … ⋯  \pm: \pm ±  \mp: \mp ∓  \bmod: \bmod \mod  ': ' ′ ’ \prime
    &: \land ∧  |: \lor ∨  \wedge: \wedge  \vee: \vee  \partial: \partial ∂  \to: \to \rightarrow →"""
)
ACCENTS = _table(
    """hat: \\hat \\widehat \u0302  bar: \\bar \\overline \u0304 \u0305  tilde: \\tilde \\widetilde \u0303
    check: \\check \u030c  dot: \\dot \u0307  ddot: \\ddot  breve: \\breve  under: \\underline  vec: \\vec"""
)
TWO_ARGUMENTS = _table(r"\frac: \frac \tfrac \dfrac \cfrac \nicefrac \sfrac  \binom: \binom \tbinom \dbinom")
UPRIGHT = _table(
    r"_: \mathrm \operatorname \mathit \mathsf \mathop \textup \textit \textrm \textnormal \text \mbox \hbox"
)
FONTS = _table(r"_: \mathbf \boldsymbol \bm \mathnormal \ensuremath \boxed \mathbb \mathbbm \mathds \smash \lefteqn")
UNSEEN = _table(
    r"""_: \displaystyle \textstyle \scriptstyle \limits \nolimits \nonumber \notag \! \/ \allowbreak \displaybreak
    _: \relax \bf \it \cal \mathstrut \strut \qedhere \nobreak \negthinspace \protect \xspace \small $ \( \) \[ \]"""
)
UNSEEN_ARGUMENT = _table(r"_: \label \tag \phantom \vphantom \hphantom \vspace \color \textcolor")
SPACES = _table(r"_: \, \; \: \> ~ \thinspace \medspace \thickspace \enspace")
GAPS = _table(r"_: \quad \qquad \hfill")
SIZE = re.compile(r"\\(left|right|middle|[bB]igg?[lrm]?)")
BLOCKS = re.compile(
    r"(equation|align(at|ed|edat)?|flalign|gather(ed)?|multlined?|split|(display)?math|d?cases"
    r"|(eqn|sub)?array|(small|p)?matrix)\*?"
)
VARIANTS = {f"var{word}": word for word in ("epsilon", "theta", "phi", "rho", "sigma", "kappa")}
GREEK_WORDS = {*symbols.GREEK.values(), *VARIANTS, "ell", "lam", "lamda"}
CONSTANTS = {r"\infty": "oo", "∞": "oo", "ℯ": "E", "ⅇ": "E", "ⅈ": "I"}

_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵃᵇᶜᵈᵉᶠᵍʰʲᵏˡᵐᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝᵞᵟᶿᴿᵀ", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ"
# What the printer says about its own notation.
_LEGENDS = re.compile(
    r"\\text\{\[P\] is 1 if P holds, and otherwise 0\}|\\text\{primes are derivatives in \}\\delta\\text\{ at 0\}"
)
_ARRAY = re.compile(
    r"\\left\s*\\(?:\{|lbrace)\s*\\begin\{(array|aligned|matrix)\}(?:\{[lcr@{} ]*\}(?=\s|\\|\w))?"
    r"((?:(?!\\begin).)*?)\\end\{\1\}\s*\\right\s*\.",
    re.DOTALL,
)


def normalised(text: str) -> str:
    """Return text with LaTeX's scripts for Unicode's, and plain letters for those in mathematical fonts."""
    text = re.sub(f"([{_RAISED}]+)|[{_LOWERED}]+", _script, text)
    text = re.sub("[\U0001d400-\U0001d7ff\u210e]", lambda sign: unicodedata.normalize("NFKC", sign[0]), text)
    text = re.sub("[½⅓⅔¼¾⅕⅙⅛]", lambda sign: r"\frac " + unicodedata.normalize("NFKC", sign[0])[::2] + " ", text)
    text = _ARRAY.sub(lambda block: rf"\begin{{cases}}{block[2]}\end{{cases}}", _LEGENDS.sub("", text))
    text = re.sub(r"\\l?eqno\s*(\([^()]*\)|\{[^{}]*\})", "", text)
    text = re.sub(r"\{\s*\\(?:rm|sf)(?![A-Za-z])\s*([A-Za-z ]+)\}", r"{\\mathrm{\1}}", text)
    text = re.sub(r"\\(?:stackrel|overset)\s*\{(?:[^{}]|\{[^{}]*\})*\}\s*(?:\{=\}|=)|\\not\s*=", _relation, text)
    return re.sub("[\u200b\u2061\u2062\ufeff]", " ", text)


def _script(run: re.Match[str]) -> str:
    return ("^{" if run[1] else "_{") + unicodedata.normalize("NFKC", run[0]) + "}"


def _relation(match: re.Match[str]) -> str:
    return r"\ne " if match[0].startswith(r"\not") else "="
