"""Tests of the null hypothesis of a unit root in every series, one method a file."""
