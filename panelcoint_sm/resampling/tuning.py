"""Every constant of the draws that was chosen by simulation, and why it is needed.

`python benchmarks/size_and_power.py ablation` removes each in turn, and docs/evidence/constants.md
has the results. A constant belongs here only if its removal changes some test's size by 2 points,
or its power by 5.
"""

from typing import NamedTuple

# All autoregressions

# The bound on a partial autocorrelation. Nearer 1, the draws of smooth series wander too far.
LARGEST_PARTIAL = 0.95
# The maximum number of factors that the draws have, unless the test removes more.
MAX_FACTORS = 5

# Draws with a unit root

# The maximum numbers of single lags and leads of dx, which carry delayed effects and feedback.
MAX_LAGS = 8
MAX_LEADS = 3
# The decays of the geometric lags and leads, with which one term covers a long tail.
DECAYS = (0.5, 0.8)
# The level at which such a term enters. There are many, and each false one costs power.
TERM_LEVEL = 0.01
# The first values of dy respond to x from before the sample. This many of them stay as observed.
FIRST_PERIODS = 3
# The cosines of a drift that changes slowly, and the level of the test that lets them in.
SLOW_TERMS = 3
SLOW_LEVEL = 0.05
# A test with a trend removes the slowest movement itself, and so depends more on the next ones.
SLOW_TERMS_WITH_TREND = 4
# The mean sum of autoregressive coefficients above which y counts as smooth, and its residuals are
# from generalised least squares. The bias correction is for OLS residuals, and else overshoots.
SMOOTH_ROOT = 0.7
# The lags past the autoregression's order at which mean reversion is measured. The next two
# constants belong to that measurement.
REVERSION_LAGS = 3
# The standard errors of measured mean reversion that stay in the draws. To take out more would
# remove measurement error too.
REVERSION_MARGIN = 2.0
# In demeaned errors, the trace of mean reversion falls by a further 1.5 / T of itself with each
# lag. Without that it is often taken for short-run dynamics, and copied.
SHORT_SAMPLE_DECAY = 1.5
# The level of the test for dependence that the factors leave. Without any, a test that removes
# factors gains power if they stay as observed. With some, it then rejects too often.
DEPENDENCE_LEVEL = 0.1
# A factor's autoregression has at least this many lags more than the entities', and at least this
# share of T. With fewer, a common business cycle passes for cointegration.
FACTOR_LAGS_BEYOND = 2
FACTOR_LAGS_SHARE = 1 / 8
# The t-ratio above which a factor keeps its drift.
FACTOR_DRIFT_T = 2.0


class FactorAR(NamedTuple):
    """How the autoregression of a differenced factor is estimated.

    Attributes
    ----------
    corrects_bias
        Whether its partial autocorrelations are corrected for their bias.
    chooses_order
        Whether BIC chooses the order, unless the factor looks stationary.
    """

    corrects_bias: bool = True
    chooses_order: bool = False


USUAL_FACTOR_AR = FactorAR()
# For the error-correction and variance-ratio tests. Corrected, the factors of a short panel trend
# too much for them.
UNCORRECTED_FACTOR_AR = FactorAR(corrects_bias=False)
# For the LM unit-root test. A long autoregression copies the factor's chance mean reversion, which
# is just what that test looks for, and it then hardly rejects.
SHORT_FACTOR_AR = FactorAR(chooses_order=True)
# A factor keeps its long autoregression all the same if T (1 - root) is above this, which is about
# Dickey and Fuller's 10% critical value with a trend. A short one would turn it into a random walk.
STATIONARY_FACTOR = 18

# Draws with stationary errors

# The robust standard deviations by which an entity's first partial autocorrelation must stand out,
# to be drawn like the others'. Otherwise the draws copy the unit roots of a few entities.
OUTLYING_ROOT = 2.5
# A factor stays as observed only if most entities' roots are below 1 - distance / sqrt(T).
# Otherwise its estimate is partly their random walks, which the draws would then keep.
PLAINLY_STATIONARY_DISTANCE = 2.0
# The rounds in which wandering entities are weighted down, so that they do not become a factor.
REWEIGHTINGS = 3
# The rounds in which factors get back what integrated regressors took from them.
RESTORATIONS = 3
# Harris, Leybourne and McCabe's null is that next to nothing of a shock is left after k periods. So
# its roots are at most 1 - distance / sqrt(T): as a rule, and for a factor that looks integrated.
SHORT_MEMORY_DISTANCES = (1.6, 3.0)
# The rounds of bias correction in the draws without a break.
BIAS_ROUNDS = 2

# Draws from the vector error-correction model

# The test of rank: the level of the test for a drift that changes.
RANK_DRIFT_LEVEL = 0.02
# The estimators: the rounds of trial draws that correct the speeds of adjustment.
SPEED_ROUNDS = 3
# Their intervals are from draws whose adjustment is slower by this many standard errors.
# Where the speed is overestimated the slope is both more biased and seemingly more precise.
SPEED_MARGIN = 0.5
