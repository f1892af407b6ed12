"""The base classes of all tests and estimators, with their options, results and summaries."""
