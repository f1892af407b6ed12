"""The options that mean the same in every class that has them. Each class sets the default."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Annotated, Literal, TypeAlias

import pandas as pd

from panelcoint_sm import _checks, _typing
from panelcoint_sm.base.options.lags import check_leads_lags
from panelcoint_sm.panel.break_dates import frozen_dates

# The data.

Relation: TypeAlias = Annotated[
    str,
    'Such as ``"y ~ x1 + np.log(x2)"``. ``diff(x)`` and ``lag(x, k)`` work within entities.',
]
OneVariable: TypeAlias = Annotated[str, 'One variable, such as ``"q"`` or ``"diff(np.log(gdp))"``.']
Data: TypeAlias = Annotated[
    pd.DataFrame,
    "A DataFrame on an (entity, time) MultiIndex, a linearmodels ``PanelData``, or a long frame "
    "with ``entity`` and ``time`` naming its columns.",
]
Entity: TypeAlias = Annotated[Hashable, "The column of the entities, if they are not in the index."]
Time: TypeAlias = Annotated[Hashable, "The column of the periods, if they are not in the index."]
Gaps: TypeAlias = Annotated[
    _typing.Gaps,
    "What to do with a hole inside an entity's span: raise an error, drop the entity, keep its "
    "longest unbroken run, or treat the periods present as consecutive.",
]
Degenerate: TypeAlias = Annotated[
    _typing.Degenerate,
    "What to do with an entity that is constant, collinear or too short: raise an error, or drop "
    "it and list it in the result.",
]

# The deterministic terms.

Trend: TypeAlias = Annotated[
    Literal["c", "ct"], "A constant for each entity, or a constant and a trend."
]
TrendOrNone: TypeAlias = Annotated[
    Literal["n", "c", "ct"], "For each entity: no terms, a constant, or a constant and a trend."
]
TimeEffects: TypeAlias = Annotated[
    bool, "Whether to subtract each period's cross-section mean first."
]

Convention: TypeAlias = Annotated[
    Literal["paper", "stata"], "Whose figures to give, where Stata's differ from the paper's."
]

# Breaks.


def _check_dates(name: str, value: object) -> object:
    """Keep a single label as it is. Copy several, since the user may change the original."""
    dates = frozen_dates(value)
    return value if pd.api.types.is_scalar(value) else dates


NBreaks: TypeAlias = Annotated[
    int | Literal["auto"] | None,
    'How many breaks to estimate for each entity. One if ``shift`` is set. "auto" keeps as many as '
    "the data supports, from none to ``max_breaks``.",
]
MaxBreaks: TypeAlias = Annotated[
    int, 'The most breaks that "auto" may choose.', partial(_checks.count, minimum=1)
]
Trim: TypeAlias = Annotated[
    float,
    "The share of an entity's sample kept clear of estimated breaks, at its ends and between them.",
    partial(_checks.share, below=0.5, allow_zero=True),
]
BreakDates: TypeAlias = Annotated[
    Hashable | Iterable | Mapping,
    "Known breaks, each dated by the last period of the old regime: a time label, a list of them, "
    "a mapping from entity to either, or a result's ``break_dates``.",
    _check_dates,
]
KnownShift: TypeAlias = Annotated[
    _typing.Shift | None,
    "What breaks at ``break_dates``: the constant, and with it the trend, the slopes, or both. "
    "With the last two there are slopes for each regime.",
]
CommonBreak: TypeAlias = Annotated[
    bool, "Whether the estimated dates are the same for all entities."
]

# Lags.

Lags: TypeAlias = Annotated[
    int | _typing.LagRule,
    'The lagged changes in the test regression. "auto" is int(4 (T/100)^(2/9)), and the other '
    "rules choose for each entity.",
]
LagsByCriterion: TypeAlias = Annotated[
    int | Literal["auto", "aic", "bic"],
    'The lagged changes in the test regression. "auto" is int(4 (T/100)^(2/9)).',
]
MaxLags: TypeAlias = Annotated[
    int | None, 'The most lags that a rule may choose. None is the "auto" number.'
]
LagAlpha: TypeAlias = Annotated[float, 'The two-sided level of the "t-stat" rule.', _checks.share]
LeadsLags: TypeAlias = Annotated[
    _typing.LeadsLags,
    "Leads and lags of the differenced regressors, for endogeneity: one number for both, or "
    "(leads, lags). 0 adds nothing, and (0, 0) the current difference alone.",
    check_leads_lags,
]

# Common factors.

NFactors: TypeAlias = Annotated[
    int | _typing.FactorRule, "The number of common factors, or Bai and Ng's criterion for it."
]
MaxFactors: TypeAlias = Annotated[int | None, "The most factors that the criterion may choose."]
Standardize: TypeAlias = Annotated[
    bool, "Whether to scale each entity's residuals to unit variance before finding factors."
]

# Estimators.

Method: TypeAlias = Annotated[
    Literal["group", "pooled"],
    "The mean of the entities' slopes, or one regression with common slopes.",
]

# Long-run variances.

Kernel: TypeAlias = Annotated[
    _typing.Kernel, 'The weights of the long-run variances. "qs" is the quadratic-spectral kernel.'
]
Bandwidth: TypeAlias = Annotated[
    int | Literal["auto"], "The number of autocovariances in the long-run variances."
]
UsualBandwidth: TypeAlias = Annotated[Bandwidth, '"auto" is int(4 (T/100)^(2/9)).']
