"""The parts of a summary: its tables, its sentences, and their output as text, HTML and LaTeX."""
