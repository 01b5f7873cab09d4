"""What a compiled formula runs on.

These modules import only mpmath, the standard library and the shared definitions, because `Formula.to_python` copies
their source into the modules that it writes.
"""
