"""Tests of the null hypothesis of stationarity, one method a file."""
