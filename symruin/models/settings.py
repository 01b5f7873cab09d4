"""The keywords that every numeric call takes, and the types of its arguments."""

import functools
import inspect
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from symruin.errors import ModelError
from symruin.models import methods
from symruin.numeric.objects import NumberArray
from symruin.parsing.exact import checked_digits
from symruin.parsing.text import shorten
from symruin.value import Value


class _FromSympy(Protocol):
    def evalf(self) -> Any: ...


class _FromMpmath(Protocol):
    def ae(self, other: Any, /) -> Any: ...


Scalar = complex | str | Fraction | Decimal | np.number[Any] | Value | _FromSympy | _FromMpmath
Grid = Scalar | Iterable[Any]
Floats = NDArray[np.float64]
Answer = Value | float | NumberArray | Floats


class _Shared(TypedDict, total=False):
    digits: int
    method: str
    proved: bool
    executor: Executor | None
    progress: bool


class InDigits(_Shared, total=False):
    dtype: None


class InDoubles(_Shared):
    dtype: type[float] | type[np.float64] | np.dtype[np.float64] | str


@dataclass(frozen=True)
class Settings:
    """How a call is to be answered."""

    digits: int = 15
    method: str = "auto"
    proved: bool = False
    floats: bool = False
    executor: Executor | None = None
    progress: bool = False


def check_flag(value: Any, name: str) -> bool:
    """Return a keyword that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{name} must be True or False, not {shorten(value)}")
    return bool(value)


def settings(
    *,
    digits: int = 15,
    method: str = "auto",
    proved: bool = False,
    dtype: Any = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Settings:
    """Return the checked keywords."""
    methods.check_name(method)
    floats = dtype is not None
    if floats and not any(
        type(dtype) is type(kind) and dtype == kind for kind in (float, np.float64, np.dtype(float), "float64", "float")
    ):
        raise ModelError(f"dtype must be float or None, not {shorten(dtype)}")
    if floats and check_flag(proved, "proved"):
        raise ModelError("dtype=float gives plain doubles, which cannot carry the bound that proved=True asks for")
    if floats and checked_digits(digits) > 15:
        raise ModelError("dtype=float gives 12 digits: leave it out to get more")
    if executor is not None and not isinstance(executor, Executor):
        raise ModelError(
            f"executor must be a concurrent.futures.Executor, or a Dask get_executor(), not {shorten(executor)}"
        )
    return Settings(
        checked_digits(digits), method, check_flag(proved, "proved"), floats, executor, check_flag(progress, "progress")
    )


def numeric_call(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a method the keywords of `settings` in place of its last one, `how`, which gets them checked."""
    own, keywords = inspect.signature(function), inspect.signature(settings).parameters

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        how = settings(**{name: named.pop(name) for name in keywords if name in named})
        return function(*arguments, **named, how=how)

    parameters = [*list(own.parameters.values())[:-1], *keywords.values()]
    vars(call)["__signature__"] = own.replace(parameters=parameters)
    return call
