"""Several tests of no cointegration on one set of draws, with one p-value and a verdict.

`procedure` computes the member statistics, with the settings in `options`. One of them is defined
in `pooled_ecm`, and `members` describes all in words. `placebo` has the permutation test that must
confirm a rejection, and `relation` the long-run relation that is reported. `model` and `results`
have the classes that users see.
"""

from panelcoint_sm.cointegration.combined.model import CombinedCointegrationTest
from panelcoint_sm.cointegration.combined.results import CombinedResults

__all__ = ["CombinedCointegrationTest", "CombinedResults"]
