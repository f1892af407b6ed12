"""Figures of a result. matplotlib is slow to import, so only a result's methods import these."""
