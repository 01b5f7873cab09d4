"""The limits on checking. They count steps, never seconds, so that a verdict is the same on every machine."""

import sympy as sp

from symruin.limits import MAX_DIGITS

# An exact proof: parts of a formula once it is written out, one exponent, and products of two terms.
MAX_PROOF_SIZE = 20_000
MAX_PROOF_DEGREE = 200
MAX_PROOF_WORK = 300_000

# Fewer evaluated points than this leave a claim undecided.
LEAST_POINTS = 5
# Operations on one value: at first, and if too few points can be had for that. Then those on all the values of
# one side, and in one search for a repair.
FIRST_POINT_WORK = 2_500_000
MAX_POINT_WORK = 6_000_000
MAX_SIDE_WORK = 40_000_000
MAX_SEARCH_WORK = 20_000_000
MAX_BRANCH_POINTS = 200
# Decimals that are taken as rounded, and steps in one search for their true values.
MAX_DECIMALS = 30
MAX_FIT_STEPS = 25

# A manuscript: its files, and the characters in all of them.
MAX_MANUSCRIPT_FILES = 500
MAX_MANUSCRIPT_TEXT = 10_000_000

MAX_TABLE_BYTES = 2_000_000
MAX_CLAIMS_BYTES = 50_000_000
MAX_TABLE_CELLS = 20_000
MAX_CELL_TEXT = MAX_DIGITS + 200

# What SymPy raises where it cannot choose, or cannot do the algebra.
SYMPY_ERRORS = (ValueError, TypeError, ArithmeticError, NotImplementedError, RecursionError, sp.BasePolynomialError)
