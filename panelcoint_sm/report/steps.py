"""The names of a study's steps, and what became of each."""

from typing import Any, NamedTuple

from panelcoint_sm.inference.verdict import LEVEL

Key = tuple[str, str]  # The subject, and the method.

DEPENDENCE = "dependence", "Pesaran CD"

# The subject of these is a variable.
PANIC, CIPS, STATIONARITY, CHANGES = "PANIC", "CIPS", "HLM", "PANIC, differences"

# Each group in the order in which it is believed where there is dependence.
UNBROKEN = (
    FACTORS := ("cointegration", "Banerjee-Carrion"),
    LM := ("cointegration", "LM"),
    PEDRONI := ("cointegration", "Pedroni"),
    ERROR_CORRECTION := ("cointegration", "Westerlund ECM"),
)
BROKEN = (
    FACTORS_BREAK := ("cointegration", "Banerjee-Carrion, a break"),
    LM_BREAK := ("cointegration", "LM, a break"),
    GREGORY_HANSEN := ("cointegration", "Gregory-Hansen, a break"),
)

HOMOGENEITY = "slopes", "Pesaran-Yamagata"
ESTIMATES = (
    CCE := ("slopes", "CCE"),
    FMOLS := ("slopes", "FMOLS"),
    DOLS := ("slopes", "DOLS"),
    FMOLS_BREAK := ("slopes", "FMOLS, a break"),
)


class Steps(NamedTuple):
    """Each step has a result, or the reason why it was skipped."""

    variables: list[str]
    results: dict[Key, Any]
    skipped: dict[Key, str]

    def first(self, *keys: Key) -> Key | None:
        """The first of these that ran."""
        return next((key for key in keys if key in self.results), None)

    @property
    def unbroken(self) -> Key | None:
        """The test that decides on cointegration without a break."""
        return self.first(*UNBROKEN) if self.rejects(DEPENDENCE) else self.first(PEDRONI, *UNBROKEN)

    @property
    def broken(self) -> Key | None:
        """The test that decides on cointegration with a break."""
        return (
            self.first(*BROKEN) if self.rejects(DEPENDENCE) else self.first(GREGORY_HANSEN, *BROKEN)
        )

    @property
    def believed(self) -> Key | None:
        """The relation has no break, unless it takes one to find cointegration."""
        needs_break = self.rejects(self.broken) and not self.rejects(self.unbroken)
        return self.broken if needs_break else self.unbroken or self.broken

    @property
    def estimate(self) -> Key | None:
        """The preferred estimator."""
        wanted = [CCE] * bool(self.rejects(DEPENDENCE)) + [FMOLS_BREAK] * (self.believed in BROKEN)
        return self.first(*wanted, FMOLS, DOLS, CCE)

    def rejects(self, key: Key | None) -> bool | None:
        """None if the test did not run."""
        return self.results[key].pvalue <= LEVEL if key and key in self.results else None
