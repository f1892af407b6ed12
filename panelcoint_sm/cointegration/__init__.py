"""Tests of the null hypothesis of no cointegration, one method a file."""
