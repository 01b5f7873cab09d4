"""Exact tools that know no insurance."""
