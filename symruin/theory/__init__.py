"""Results of ruin theory, one module each. A result takes a Derivation and returns an expression."""
