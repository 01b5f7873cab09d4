"""The limits on input and on work. `docs/digits.md` lists them for users."""

MAX_DIGITS = 5_000
MAX_PHASES = 400
# Amounts of a discrete law, or of data.
MAX_ATOMS = 100_000
MAX_CELLS = 1_000_000
MAX_MOMENT = 200
MAX_COUNT = 10**12
# A derived moment of order k has about as many terms as k has partitions.
MAX_SYMBOLIC_MOMENT = 24
# Terms of one sum when it is run, and of one series when it is written out.
MAX_TERMS = 500_000
MAX_ORDER = 5_000
MAX_EXPLICIT_SIZE = 500_000
# Products of two terms in the arithmetic on one exact series.
MAX_SERIES_WORK = 10_000_000

# Characters in one expression, and in a law or a model, which may hold data.
MAX_EXPRESSION_TEXT = 20_000
MAX_MODEL_TEXT = 10_000_000
MAX_NESTING = 50
# Decimal digits of an exact numerator or denominator. Python refuses to print an integer past 4,300.
MAX_NUMBER_DIGITS = 4_000
MAX_EXPONENT = 10_000

# The work for one value, in units of one arithmetic operation at low precision.
MAX_WORK = 100_000_000
# Working precision may exceed the precision asked for by this many bits, or by a factor of 8.
MAX_EXTRA_BITS = 20_000
