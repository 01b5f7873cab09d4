"""Numeric tools that know no insurance."""
