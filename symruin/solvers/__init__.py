"""Numeric methods, one module each. A solver takes a process and a list of cells, and returns their Values."""
