"""What the names in one text mean: parameters, functions, and families whose subscripts are arguments."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symruin import symbols
from symruin.parsing.macros import Macros
from symruin.parsing.notation import ACCENTS
from symruin.parsing.tokens import BRACKETS, EQUALS, INEQUALITIES, Token, Tokens, inside, outermost, split

_RELATIONS = (*EQUALS, *INEQUALITIES, r"\in")
SUMS = ("Sum", "sum", "add", "Product", "product", "mul")
_MARKS = (*dict.fromkeys(ACCENTS.values()), "prime", "star")
_MARKED = re.compile(rf"(.+?)((?:_(?:{'|'.join(_MARKS)}))*)")


@dataclass(frozen=True)
class Context:
    r"""What is known about the names in a text. The text's own definitions come first.

    A name is found under any of its spellings: `\lambda_1` finds `lam1`, `\hat f` finds `f_hat`, and `R'` finds `dR`.
    """

    # Names, or the symbols to use for them. A parameter before a bracket is a factor, and `e` among them is a symbol.
    parameters: Collection[str | sp.Symbol] = ()
    # The number of arguments of each. A call is read as `Function(name)(...)`.
    functions: Mapping[str, int] = field(default_factory=dict)
    # Names whose subscripts are arguments: `R_i` and `R_1` are `Function("R")(i)` and `Function("R")(1)`.
    families: Collection[str] = ()
    # Calls such as G(tau, k), the left sides of definitions. Each is a function, whose integer arguments may be
    # written as subscripts: `G_n(t)` is G(t, n).
    signatures: Collection[sp.Expr] = ()
    e_is_symbol: bool = False
    # From `macros.take_macros`.
    macros: Macros = field(default_factory=dict)


class Mention(NamedTuple):
    """A name as it is written, with its scripts and the bracket that follows."""

    stem: str
    below: Tokens | None
    above: Tokens | None
    bracket: Tokens | None
    end: int  # the place after the scripts

    @property
    def name(self) -> str:
        """The name of the symbol, if its subscript is only a label."""
        if self.below is None:
            return self.stem
        letter, marks = _parts(self.stem)
        label = "".join({",": "_", "+": "plus", "-": "minus"}.get(t.text, t.text) for t in self.below)
        return f"{letter}_{re.sub(r'[{}]', '', label)}{marks}"

    @property
    def arity(self) -> int:
        """The number of items in the bracket."""
        return len(split(self.bracket or (), ",", ";"))

    @property
    def is_indexed(self) -> bool:
        """Whether the subscript is a sum or the like, and so no label."""
        below = self.below or ()
        return len(below) > 1 and any(token.kind == "sign" and token.text not in ",{}" for token in below)


class Callee(NamedTuple):
    """A function that is known or defined."""

    name: str
    arity: int | None = None
    indices: tuple[int, ...] = ()  # the places of the arguments that may be written as subscripts


def _parts(stem: str) -> tuple[str, str]:
    match = _MARKED.fullmatch(stem)
    return (match[1], match[2]) if match else (stem, "")


def mention(tokens: Tokens, at: int) -> Mention:
    """Return the name at a place, or the sign there, with its scripts in either order."""
    stem, scripts = tokens[at].text, dict[str, Tokens]()
    at += 1
    while at < len(tokens):
        sign = tokens[at].text
        if sign in ("'", r"\star") and scripts:
            stem, at = stem + ("_prime" if sign == "'" else "_star"), at + 1
        elif sign in ("_", "^") and sign not in scripts and at + 1 < len(tokens) and _opens(tokens[at + 1], "{"):
            scripts[sign] = inside(tokens, at + 1)
            at += tokens[at + 1].span + 2
        else:
            break
    opens = at < len(tokens) and _opens(tokens[at], *BRACKETS)
    return Mention(stem, scripts.get("_"), scripts.get("^"), inside(tokens, at) if opens else None, at)


def _opens(token: Token, *openings: str) -> bool:
    return token.text in openings and token.span > 0


def names_in(tokens: Tokens | None) -> set[str]:
    """Return the names among some tokens."""
    return {token.text for token in tokens or () if token.kind == "name"}


def key(name: str) -> str:
    """Return what the spellings of one name share.

    >>> key("λ_1") == key("lam1"), key("f_hat_2") == key("f_2_hat"), key("R_prime") == key("dR")
    (True, True, False)
    """
    first, *rest = symbols.canonical_name(name).split("_")
    first = re.sub(r"^var(?=[a-z]{3})", "", re.sub(r"^lamb?da", "lam", first))
    return first + "".join(sorted(rest, key=lambda part: part in _MARKS))


def _primed(name: str) -> str:
    """Return the printed spelling of dR or d2R, which are derivatives of R."""
    match = re.fullmatch(r"d([2-9]?)([A-Za-z]+[0-9]*)", name)
    return match[2] + "_prime" * int(match[1] or 1) if match and name not in symbols.GREEK.values() else name


class Scope:
    """The meanings of names: from the text's own definitions, then the context, then from how they are used."""

    def __init__(self, context: Context, tokens: Tokens) -> None:
        given = [symbols.named(p) if isinstance(p, str) else p for p in context.parameters]
        self.parameters = {symbols.canonical_name(symbol.name): symbol for symbol in given}
        self.callees = {name: Callee(name, arity) for name, arity in context.functions.items()}
        for name in context.families:
            arity = context.functions.get(name, 1)
            self.callees[name] = Callee(name, arity, (0,))
        for call in context.signatures:
            indices = tuple(k for k, argument in enumerate(call.args) if argument.is_integer)
            self.callees[call.func.__name__] = Callee(call.func.__name__, len(call.args), indices)
        self.e_is_symbol = context.e_is_symbol or "e" in self.parameters
        self.has_context = bool(self.parameters or self.callees)
        self.spellings: dict[str, set[str]] = {}
        for name in [*self.parameters, *self.callees]:
            for spelling in (name, _primed(name)):
                self.spellings.setdefault(key(spelling), set()).add(name)
        self.mentions = [mention(tokens, at) for at, token in enumerate(tokens) if token.kind == "name"]
        self.indices = {name for at in range(len(tokens)) for name in _bound(tokens, at)}
        self.alone = {m.name for m in self.mentions if m.bracket is None}
        self.called = {m.name for m in self.mentions if m.bracket is not None and looks_called(m.bracket)}
        self.families: set[str] = set()
        self.defined: set[str] = set()
        self.find_families()
        # A free i is often a rate of interest or an index. It is taken as imaginary only if no subscript has it, and
        # either there is a context that lacks it, or it stands in an exponential or after pi.
        lowered = any("i" in names_in(m.below) for m in self.mentions)
        raised = any(m.stem == "e" and "i" in names_in(m.above) for m in self.mentions)
        raised |= any((a.text, b.text) == ("pi", "i") for a, b in pairwise(tokens))
        self.i_is_imaginary = (self.has_context or raised) and not lowered

    def find_families(self) -> None:
        """Take as a family each name that has an index, or a sum, in a subscript."""
        self.families |= {m.stem for m in self.mentions if m.is_indexed or names_in(m.below) & self.indices}

    def spelt(self, name: str) -> str:
        """Return the known name that is meant, or else the name itself."""
        name = symbols.canonical_name(name)
        if name in self.parameters or name in self.callees:
            return name
        found = self.spellings.get(key(name), set())
        return next(iter(found)) if len(found) == 1 else name

    def parameter(self, name: str) -> sp.Symbol | None:
        """Return the parameter of a name, if it is one."""
        return self.parameters.get(self.spelt(name))

    def callee(self, name: str) -> Callee | None:
        """Return the function of a name, if it is one."""
        return self.callees.get(self.spelt(name))

    def define(self, name: str, arity: int = 0, indices: int = 0) -> None:
        """Note a name that the text defines: a symbol, or a function whose first arguments are subscripts."""
        name = self.spelt(name)
        self.defined.add(name)
        if arity:
            self.callees[name] = Callee(name, arity, tuple(range(indices)))
        else:
            self.parameters.setdefault(name, sp.Symbol(name))
            self.e_is_symbol |= name == "e"


def looks_called(bracket: Tokens) -> bool:
    """Say whether a bracket holds a list, or one name or number: no factor is written so."""
    lone = len(bracket) == 1 or is_one_name(bracket)
    return lone or len(split(bracket, ",", ";")) > 1


def convolution_count(above: Tokens) -> Tokens | None:
    """Return the n of a superscript *n or n*."""
    if len(above) > 1 and "*" in (above[0].text, above[-1].text):
        return above[1:] if above[0].text == "*" else above[:-1]
    return None


def is_one_name(tokens: Tokens) -> bool:
    """Say whether the tokens are one name, with or without a subscript."""
    if not tokens or tokens[0].kind != "name":
        return False
    first = mention(tokens, 0)
    return first.end == len(tokens) and first.above is None


def _bound(tokens: Tokens, at: int) -> list[str]:
    """Return the indices of the sum or the product at a place."""
    if tokens[at].text in (r"\sum", r"\prod"):
        return [token.text for token in index_tokens(mention(tokens, at).below or ())]
    if tokens[at].text in SUMS:  # each range is k = a .. b, or {k, a, b}
        spans = split(mention(tokens, at).bracket or (), ",")[1:]
        return [name for span in spans for name in names_in(span[:2])]
    return []


def index_tokens(below: Tokens) -> list[Token]:
    """Return the indices in what stands below a sum: k=0, k >= 1, 0 <= k <= n, or i,j=1."""
    found = []
    for part in split(below, ",", ";"):
        sides = split(part, "==", *INEQUALITIES)
        side = sides[1 if len(sides) == 3 else 0]
        if len(side) == 1 and side[0].kind == "name":
            found.append(side[0])
        if len(sides) > 1:
            break
    return found


def has_relation(tokens: Tokens) -> bool:
    """Say whether an equation or an inequality stands in no bracket."""
    return any(token.text in _RELATIONS or token.kind == "word" for _, token in outermost(tokens))
