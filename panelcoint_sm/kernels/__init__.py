"""Numerical building blocks: regressions, ADF, breaks, factors, filters and long-run variances.

They take and return arrays, as a rule with the N entities on the first axis and the T periods on
the last. Functions marked ``@jit`` or ``@inner`` are compiled by numba. They use plain loops, which
compile faster than array expressions, and many write their results into their arguments.
"""
