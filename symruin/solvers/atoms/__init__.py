"""Methods for the classical model with claims that are nothing but atoms.

`ultimate` and `in_time` give any digits, from the sums of the amounts. `renewal` and `fourier` give a few, on a grid.
"""
