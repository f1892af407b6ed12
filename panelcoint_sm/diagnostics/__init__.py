"""Specification tests for a panel, and a test of Granger causality.

- `dependence` tests for cross-section dependence, with further statistics in `corrected_cd`.
- `slope_homogeneity` tests that all entities have the same slopes.
- `structural_break` tests for breaks in a stationary or cointegrated relation, and dates them.
- `causality` tests whether the past of x helps to predict y.
"""
