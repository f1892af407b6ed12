"""Tests of cointegration and of the cointegrating rank.

A small method is one module. A larger one is a folder, in which `model` has the class that users
call and `procedure` computes the statistics from arrays. `base`, `levels` and `differenced` hold
what several methods share.
"""
