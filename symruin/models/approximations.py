"""Approximations. They give plain numbers, with no promise on digits."""

from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import ModelError, UnsupportedError
from symruin.models.numeric import cells_of
from symruin.parsing.exact import positive
from symruin.parsing.text import shorten, suggestion
from symruin.solvers.cells import nearby_fraction
from symruin.solvers.discretisation import dickson_waters
from symruin.theory.process import Process

NAMES = ("dickson_waters",)
_USUAL_SCALE = 100


def approximation(process: Process, name: Any, u: Any, t: Any, y: Any, scale: Any) -> Any:
    """Return a float, or an array of them."""
    if not isinstance(name, str) or name.replace("-", "_").lower() not in NAMES:
        raise ModelError(f"unknown approximation {shorten(name)}: {suggestion(name, NAMES)}")
    shape, cells = cells_of(process, "deficit_cdf", {"u": u, "y": sp.oo if y is None else y, "t": t})
    units = positive(_USUAL_SCALE if scale is None else scale, "scale")
    if not units.is_number:
        raise ModelError(f"scale must be a number, not {shorten(units)}")
    if process.intensity is None or process.premium == 0 or any(cell["t"] == sp.oo for cell in cells):
        raise UnsupportedError("dickson_waters needs exponential waits, a premium rate above 0 and a finite t")
    results = dickson_waters(process, cells, nearby_fraction(units, 100)) if cells else []
    return np.array(results).reshape(shape) if shape else results[0]
