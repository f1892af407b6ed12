"""The steps that the LM and Banerjee-Carrion tests share.

Both estimate the relation in first differences, with its breaks, take principal components out
of the residuals, and test what is left for a unit root.
"""
