"""Frames, formulas and time labels in; validated arrays out."""
