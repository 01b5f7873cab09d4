"""A parser for expressions, laws and models. It builds objects from a fixed table and executes nothing."""

import difflib
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import sympy as sp

from symruin import compat, limits, symbols
from symruin.errors import ModelError, SymruinError
from symruin.parsing import arithmetic, constructs

TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>[^\W\d]\w*|∞)
    |(?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
    |(?P<sign>\*\*|[<>=!]=|[-+*/^(),=\[\]<>&|])
    |(?P<other>\S))""",
    re.VERBOSE | re.DOTALL,
)
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?\s*")
_SEPARATORS = re.compile(r"\s*[-+]?[0-9]+([,._ '][0-9]{3})+([,.][0-9]*)?\s*")
_CLOSING = {"(": ")", "[": "]"}
LITERALS = {"True": True, "False": False, "None": None, **arithmetic.CONSTANTS}

Constructors = Mapping[str, Callable[..., Any]]


def shorten(text: object, width: int = 60) -> str:
    """Return a one-line excerpt of users' input, for a message."""
    try:
        shown = repr(text).replace("\\\\", "\\") if isinstance(text, str) else " ".join(str(text).split())
    except ValueError:  # an integer too long to print
        return "a very long number"
    return shown if len(shown) <= width else shown[: width - 3] + "..."


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the closest known one, then all of them."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(shorten(word).strip("'").lower(), names, n=1)
    guess = f"did you mean {names[close[0]]}? " if close else ""
    return f"{guess}Choose from: {', '.join(names.values())}"


def parse_expression(text: str) -> sp.Expr:
    """Read a number or an expression. Decimals are exact, and any other name is a symbol.

    >>> parse_expression("1.1 * lambda / beta^2")
    11*lam/(10*beta**2)
    """
    check_numeral(text)
    return expression(Parser(text, {}, limits.MAX_EXPRESSION_TEXT).whole())


def check_length(text: Any, longest: int) -> None:
    """Refuse what is not text, or is longer than so many characters."""
    if not isinstance(text, str):
        raise ModelError(f"text must be a string, not {type(text).__name__}")
    if len(text) > longest:
        raise ModelError(f"the text has {len(text):,} characters; the limit is {longest:,}")


def too_deep() -> ModelError:
    """Return the error for text that is nested past the limit."""
    return ModelError(f"the text is nested more than {limits.MAX_NESTING} deep")


def check_numeral(text: str) -> None:
    """Refuse a number that is written with a comma or with separators."""
    if _DECIMAL_COMMA.fullmatch(text):
        point = shorten(text.strip().replace(",", "."))
        raise ModelError(f"{shorten(text)} has a comma: write decimals with a point, as in {point}, and no separators")
    if _SEPARATORS.fullmatch(text) and not re.fullmatch(r"\s*[-+]?[0-9]+\.[0-9]*\s*", text):
        raise ModelError(f"{shorten(text)} has a comma or a separator: write digits and one point, as in 1000.5")


def parse_call(text: str, constructors: Constructors) -> Any:
    """Read nested calls of the given constructors, whose names and keywords may be in any letter case."""
    return Parser(text, constructors, limits.MAX_MODEL_TEXT).whole()


@contextmanager
def objections(text: str) -> Iterator[None]:
    """Turn SymPy's own objections, such as that to Max(I, 1), into ours."""
    try:
        yield
    except SymruinError:
        raise
    except (TypeError, ValueError, ArithmeticError, NotImplementedError, RecursionError) as error:
        raise ModelError(f"cannot read {shorten(text)}: {shorten(error, 100)}") from None


def expression(item: Any) -> sp.Expr:
    """Return what was read, unless it is a list, a condition or a word."""
    if not isinstance(item, sp.Expr):
        raise ModelError(f"expected a number or an expression, not {shorten(item)}")
    return item


def evaluated(name: str, function: Callable[..., Any], arguments: list[Any]) -> Any:
    """Return a function's value, or say that it takes another number of arguments."""
    try:
        return function(*arguments)
    except TypeError as error:
        if "argument" not in str(error):
            raise
        raise ModelError(f"{name} does not take {len(arguments)} arguments") from None


def _key(name: str) -> str:
    return name.replace("_", "").lower()


def _symbol(kind: type[sp.Symbol], arguments: list[Any], keywords: dict[str, Any]) -> sp.Symbol:
    index = {"dummy_index": int(keywords.pop("dummy_index"))} if kind is sp.Dummy and "dummy_index" in keywords else {}
    known = all(compat.is_assumption(fact) and isinstance(holds, bool) for fact, holds in keywords.items())
    if len(arguments) != 1 or not isinstance(arguments[0], str) or not known:
        raise ModelError("a symbol is written as Symbol('name', positive=True)")
    return kind(arguments[0], **index, **keywords)


class Parser:
    """Recursive descent over condition, sum, product, sign, power and atom."""

    def __init__(self, text: str, constructors: Constructors, longest: int) -> None:
        check_length(text, longest)
        self.text = text
        self.constructors = constructors
        self.tokens = TOKEN.finditer(text.rstrip().replace("\N{MINUS SIGN}", "-"))
        self.depth = 0
        self.ended_in_comma = False
        self.kind, self.token, self.position = "", "", 0
        self.following = next(self.tokens, None)
        self.advance()

    def advance(self) -> str:
        passed, match = self.token, self.following
        self.following = next(self.tokens, None)
        if match is None:
            self.kind, self.token, self.position = "end", "", len(self.text)
        else:
            self.kind = str(match.lastgroup)
            self.token, self.position = match.group(self.kind), match.start(self.kind)
        return passed

    def fail(self, wanted: str) -> ModelError:
        found = "the end" if self.kind == "end" else f"{shorten(self.token)} at character {self.position + 1}"
        return ModelError(f"cannot read {shorten(self.text)}: expected {wanted}, found {found}")

    def whole(self) -> Any:
        with objections(self.text):
            result = self.condition()
        if self.kind != "end":
            raise self.fail("an operator such as *, or the end")
        return result

    def condition(self, signs: str = "|&") -> Any:
        if not signs:
            sides, relations = [self.sum()], []
            while self.token in constructs.RELATIONS:
                relation = constructs.RELATIONS[self.advance()]
                sides.append(self.sum())
                relations.append(relation(*map(expression, sides[-2:])))
            return constructs.joined(sp.And, relations) if relations else sides[0]
        items = [self.condition(signs[1:])]
        while self.token == signs[0]:
            self.advance()
            items.append(self.condition(signs[1:]))
        return constructs.joined(sp.Or if signs[0] == "|" else sp.And, items) if len(items) > 1 else items[0]

    def sum(self) -> Any:
        return self.chain(self.product, {"+": lambda a: a, "-": lambda a: -a}, arithmetic.total)

    def product(self) -> Any:
        return self.chain(self.signed, {"*": lambda a: a, "/": lambda a: 1 / a}, arithmetic.product)

    def chain(self, operand: Callable[[], Any], signs: Mapping[str, Callable[[Any], Any]], join: Any) -> Any:
        start = self.position
        items = [operand()]
        while self.token in signs:
            items.append(signs[self.advance()](expression(operand())))
            if self.position - start > limits.MAX_EXPRESSION_TEXT:
                raise ModelError(f"one expression may have at most {limits.MAX_EXPRESSION_TEXT:,} characters")
        return join([expression(item) for item in items]) if len(items) > 1 else items[0]

    def signed(self) -> Any:
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise too_deep()
        if self.token in ("+", "-"):
            result = (-1 if self.advance() == "-" else 1) * expression(self.signed())
        else:
            result = self.atom()
            if self.token in ("**", "^"):
                self.advance()
                result = arithmetic.power(expression(result), expression(self.signed()))
        self.depth -= 1
        return arithmetic.shallow(result) if isinstance(result, sp.Expr) else result

    def atom(self) -> Any:
        if self.kind == "number":
            return arithmetic.decimal(self.advance())
        if self.kind == "text":
            return re.sub(r"\\(.)", r"\1", self.advance()[1:-1], flags=re.DOTALL)
        if self.kind == "name":
            name = self.advance()
            if self.token == "(":
                return self.methods(self.call(name))
            if name == "e" and self.token in ("**", "^") and self.constructors:
                return sp.E
            return LITERALS[name] if name in LITERALS else symbols.named(name)
        if self.token in _CLOSING:
            opening = self.token
            items, keywords = self.items()
            grouping = opening == "(" and len(items) == 1 and not self.ended_in_comma
            if keywords:
                raise ModelError(f"cannot read {shorten(self.text)}: a keyword stands outside a call")
            return items[0] if grouping else items
        raise self.fail("a number, a name or a bracket")

    def at_keyword(self) -> bool:
        return self.kind == "name" and self.following is not None and self.following.group("sign") == "="

    def items(self) -> tuple[list[Any], dict[str, Any]]:
        closing = _CLOSING[self.advance()]
        items: list[Any] = []
        keywords: dict[str, Any] = {}
        comma = False
        while self.token != closing:
            if self.at_keyword():
                keyword = self.advance().lower()
                if keyword in keywords:
                    raise ModelError(f"{shorten(keyword)} is given twice")
                self.advance()
                keywords[keyword] = self.sum()
            elif keywords:
                raise self.fail("name=value after a comma (write decimals with a point, not a comma)")
            else:
                items.append(self.condition())
            if comma := self.token == ",":
                self.advance()
            elif self.token != closing:
                raise self.fail(f"a comma or {closing}")
        self.advance()
        self.ended_in_comma = comma
        return items, keywords

    def methods(self, result: Any) -> Any:
        """Apply each call such as .limited(2) that follows a law. The table has those under names with a point."""
        known = {name[1:]: method for name, method in self.constructors.items() if name.startswith(".")}
        depth = self.depth
        while self.token == "." and known:
            self.advance()
            if self.token.lower() not in known or not (self.following and self.following.group("sign") == "("):
                raise self.fail(" or ".join(f"{name}(...)" for name in known))
            name = self.advance().lower()
            self.depth += 1
            arguments, keywords = self.items()
            result = _called(name, partial(known[name], result), arguments, keywords)
        self.depth = depth
        return result

    def call(self, name: str) -> Any:
        if name in ("Symbol", "Dummy"):
            return _symbol(sp.Symbol if name == "Symbol" else sp.Dummy, *self.items())
        known = next((known for known in self.constructors if _key(known) == _key(name)), None)
        outermost = bool(self.constructors) and self.depth == 1
        is_function = (name in arithmetic.FUNCTIONS or name in constructs.FUNCTIONS) and not outermost
        if known is None and not is_function:
            names = [*filter(str.isidentifier, self.constructors)]
            names += [] if outermost else [*arithmetic.FUNCTIONS, *constructs.FUNCTIONS]
            what = "law or model" if outermost else "law or function" if self.constructors else "function"
            raise ModelError(f"unknown {what} {shorten(name)}: {suggestion(name, names)}")
        arguments, keywords = self.items()
        # Inside a law's brackets gamma(2) is a number, and gamma(2, rate=1) a law.
        if known is None or (is_function and not keywords):
            if keywords:
                raise ModelError(f"{name} is a function here, and takes no keywords")
            if name in constructs.FUNCTIONS:
                return evaluated(name, constructs.FUNCTIONS[name], arguments)
            return arithmetic.checked(evaluated(name, arithmetic.FUNCTIONS[name], list(map(expression, arguments))))
        return _called(known, self.constructors[known], arguments, keywords)


def _called(name: str, constructor: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> Any:
    try:
        inspect.signature(constructor).bind(*arguments, **keywords)
    except TypeError as error:
        raise ModelError(f"{name}: {error}; write {name}{_usage(constructor)}") from None
    return constructor(*arguments, **keywords)


def _usage(constructor: Callable[..., Any]) -> str:
    parameters = inspect.signature(constructor).parameters.values()
    return "(" + ", ".join(p.name + ("=..." if p.kind is p.KEYWORD_ONLY else "") for p in parameters) + ")"
