"""Estimators of the long-run relation, one method a file."""
