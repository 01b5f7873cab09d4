"""Names for the types of mpmath, which has no annotations of its own. An expression is a `sympy.Expr`."""

from typing import Any, TypeAlias

# A private context from `new_context`, and a real or complex number that belongs to one.
Context: TypeAlias = Any
Number: TypeAlias = Any
