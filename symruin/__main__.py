"""`python -m symruin` is the `symruin` command."""

import sys

from symruin.cli import main

if __name__ == "__main__":
    sys.exit(main())
