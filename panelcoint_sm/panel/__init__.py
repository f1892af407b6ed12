"""Input: the user's frames, files, formulas and time labels become validated arrays.

`data.Panel` holds the labels and `arrays.PanelArrays` the numbers. `index` and `time` find each
row's entity and period, `formula` evaluates the variables, and `files` reads a panel from a file.
"""
