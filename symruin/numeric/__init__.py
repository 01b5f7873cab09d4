"""Numeric tools that know no insurance.

The modules that `formula/export.py` lists are the runtime. They import only mpmath and the standard library,
because `Formula.to_python` copies their source into the modules it writes.
"""
