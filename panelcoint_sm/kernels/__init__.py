"""Numerical building blocks: arrays in, arrays out, entities on the first axis."""
