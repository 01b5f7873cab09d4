"""What laws and models share: they are values, defined by the arguments that rebuild them."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from symruin import limits
from symruin.formula.conditions import check_assumptions
from symruin.formula.latex import inline_latex
from symruin.formula.latex_text import escaped
from symruin.formula.substitution import matched
from symruin.parsing.spelling import spell

AnyFrozen = TypeVar("AnyFrozen", bound="Frozen")


class Frozen:
    """Immutable, hashable and picklable, with a `repr` that reads back. A subclass calls `freeze` once."""

    _positional: tuple[Any, ...]
    _keywords: tuple[tuple[str, Any], ...]
    # Set by a law that is spelled, and rebuilt, as this method of its first argument.
    _spelled_as: str | None = None

    def freeze(self, /, *positional: Any, **keywords: Any) -> None:
        """Record the exact arguments. From here on the object cannot be changed."""
        self._keywords = tuple(keywords.items())
        self._positional = positional

    _freeze = freeze  # its first name, which users' laws may call

    def __setattr__(self, name: str, value: Any) -> None:
        if "_positional" in self.__dict__:
            raise AttributeError(f"a {type(self).__name__} cannot be changed: make a new one")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: make a new one")

    def _identity(self) -> tuple[Any, ...]:
        return type(self), self._positional, self._keywords

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Frozen) else NotImplemented

    def __hash__(self) -> int:
        return self._kept_hash

    @cached_property
    def _kept_hash(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._positional, dict(self._keywords))

    def __repr__(self) -> str:
        if self._spelled_as:
            return f"{self._positional[0]!r}.{self._spelled_as}({spell(self._positional[1])})"
        parts = [*map(spell, self._positional), *(f"{name}={spell(value)}" for name, value in self._keywords)]
        return f"{type(self).__name__}({', '.join(parts)})"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {_latex(self)}$"

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols among the parameters."""
        return set(self._kept_symbols)

    @cached_property
    def _kept_symbols(self) -> set[sp.Symbol]:
        found: set[sp.Symbol] = set()
        _walk((self._positional, self._keywords), lambda part: found.update(part.free_symbols))
        return found

    def subs(self: AnyFrozen, mapping: Mapping[Any, Any]) -> AnyFrozen:
        """Return a copy with values for its symbols, checked like any new one. Keys are symbols or their names."""
        values = matched(self.free_symbols, mapping)
        if not values:
            return self
        for symbol, value in values.items():
            check_assumptions(symbol, value)
        positional, keywords = _walk(
            (self._positional, self._keywords),
            lambda part: part.subs(values) if isinstance(part, Frozen) else part.xreplace(values),
        )
        return _rebuild(type(self), positional, dict(keywords))


def keywords_of(frozen: Frozen) -> dict[str, Any]:
    """Return the keywords that rebuild a law or a model."""
    return dict(frozen._keywords)


def _latex(part: Any) -> str:
    """Return a law, a model or one of their arguments as it is called, with the parameters set as mathematics."""
    if isinstance(part, Frozen) and part._spelled_as:
        whole, amount = map(_latex, part._positional)
        return rf"{whole}.\text{{{part._spelled_as}}}\left({amount}\right)"
    if isinstance(part, Frozen):
        named = (rf"\text{{{escaped(name.replace('_', ' '))}}} = {_latex(value)}" for name, value in part._keywords)
        inside = r",\ ".join([*map(_latex, part._positional), *named])
        return rf"\text{{{escaped(type(part).__name__)}}}\left({inside}\right)"
    if isinstance(part, tuple):
        if len(part) > limits.MAX_PHASES:
            return rf"\left[{_latex(part[0])},\ \dots,\ {_latex(part[-1])}\right]_{{{len(part)}}}"
        return r"\left[" + r",\ ".join(map(_latex, part)) + r"\right]"
    return inline_latex(part) if isinstance(part, sp.Expr | int) else rf"\text{{{escaped(str(part))}}}"


def _walk(part: Any, visit: Callable[[Any], Any]) -> Any:
    if isinstance(part, tuple):
        return tuple(_walk(item, visit) for item in part)
    return visit(part) if isinstance(part, Frozen | sp.Basic) else part


def _rebuild(kind: type[AnyFrozen], positional: tuple[Any, ...], keywords: dict[str, Any]) -> AnyFrozen:
    if kind._spelled_as:
        return getattr(positional[0], kind._spelled_as)(positional[1])
    return kind(*positional, **keywords)
