"""Bootstrap and asymptotic p-values, tests of common trends, and intervals for break dates."""
