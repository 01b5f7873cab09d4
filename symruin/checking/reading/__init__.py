"""Read tables as people save or paste them.

Every source becomes a `Grid` of fields with their positions: `files`, `lines`, `latex` and `workbook` make one.
`blocks` finds its headers, `alignment` its columns, and `headers` what each column holds. `cells` then gives the
numbers of a printed table with their arguments, and `amounts` one column of claims. `own_output` reads what
`symruin value` writes, and `doubts` says when a misreading, and not the table, is the likely fault.
"""
