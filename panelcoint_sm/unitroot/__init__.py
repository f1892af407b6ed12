"""Panel tests of the null hypothesis that every series has a unit root.

- First-generation tests: `levin_lin_chu`, `breitung`, `harris_tzavalis`, `im_pesaran_shin` and
  `fisher`.
- With common factors: `cips` and `panic`.
- With structural breaks: `panel_lm`, and `bai_carrion`, which has common factors too.

`base` has the classes that all of them extend, and `with_breaks` those for the last two.
"""
