"""Input: users' numbers and text become exact SymPy, and exact SymPy becomes text that reads back.

A parameter goes through `exact`, many through `grid` or `amounts`, and `spelling` writes one back. `text` parses plain
expressions, laws and models, with the functions of `arithmetic` and `constructs`.

A formula goes through `formulas.read`:

1. `code` or `latex` turns it into `tokens`. `latex` has `macros`, `notation` and `words` to help it.
2. `clauses` parts the formula from its side conditions and its `definitions`, and `labels` from its left side.
3. `grammar` reads code. For a page, `typeset`, `calls` and `operators` each extend the one before. They ask `scope`
   what the user's names mean, and `vocabulary` for the functions of each syntax.
"""
