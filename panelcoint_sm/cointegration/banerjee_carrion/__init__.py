"""The test with breaks and factors in section 4 of Banerjee and Carrion-i-Silvestre (2006).

`procedure` computes the pooled t-ratio, which `moments` standardises. `model` has the class that
users call, and tests the factors once `factors` has corrected them for the breaks. The regression
in differences and its factors are in `cointegration.differenced`.
"""

from panelcoint_sm.cointegration.banerjee_carrion.model import BanerjeeCarrionTest

__all__ = ["BanerjeeCarrionTest"]
