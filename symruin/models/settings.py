"""The keywords that every numeric call takes."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from symruin.errors import ModelError
from symruin.models import methods
from symruin.parsing.exact import checked_digits
from symruin.parsing.text import shorten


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


def settings(digits: Any, method: Any, proved: Any, dtype: Any, executor: Any, progress: Any) -> Settings:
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
