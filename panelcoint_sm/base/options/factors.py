"""The options for common factors: their limits in a given panel, and their description."""

from dataclasses import dataclass

from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import FactorRule, Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.factors import FactorChoice, Factors
from panelcoint_sm.panel.arrays import PanelArrays


@dataclass(frozen=True)
class FactorOptions:
    """A model's options for factors. ``usual_maximum`` is the method's default ``max_factors``."""

    n_factors: int | FactorRule
    max_factors: int | None
    standardize: bool
    usual_maximum: int

    def choice(self, nobs: Ints, *, time_effects: bool) -> FactorChoice:
        """Return the settings of `extract_factors` for entities with ``nobs`` (N,) periods.

        More than min(N - 1 - time_effects, shortest T - 5) factors are refused. The default maximum
        is also at most N // 3.
        """
        n = len(nobs)
        # Some variation must be left, across entities and in the shortest entity.
        possible = max(min(n - 1 - time_effects, int(nobs.min()) - 5), 0)
        if isinstance(self.n_factors, int):
            option, rule, number = "n_factors", "fixed", self.n_factors
        else:
            default = min(self.usual_maximum, n // 3, possible)
            option, rule = "max_factors", self.n_factors
            number = default if self.max_factors is None else self.max_factors
        if number > possible:
            raise SpecificationError(
                f"{option}={number} is too many for {counted(n, 'entity')} with {span(nobs)} "
                f"periods. Use at most {possible}."
            )
        return FactorChoice(number, rule, standardize=self.standardize)

    def describe(self, choice: FactorChoice, fit: Factors) -> str:
        """Return the summary's row on the number of factors in ``fit`` and how it was chosen."""
        if choice.number == 0:
            return "none"
        how = "as given"
        if choice.rule != "fixed":
            how = f"chosen by {choice.rule.upper()} from 0 to {choice.number}"
        if self.standardize:
            how += ", entities standardised"
        return f"{len(fit.factors)}, {how}"

    def notes(self, choice: FactorChoice, fit: Factors, sample: PanelArrays) -> list[str]:
        """Return cautions if the criterion chose its maximum, or a period has too few entities."""
        notes = []
        found = len(fit.factors)
        if choice.rule != "fixed" and found == choice.number > 0:
            notes.append(
                f"The criterion chose its maximum of {counted(found, 'factor')}. It tends to when "
                "N is small or the entities' variances differ. Check that the result holds with "
                "another max_factors or n_factors, or with standardize=True."
            )
        if n_absorbed := int((sample.difference_calendar.observed.sum(axis=0) <= found).sum()):
            notes.append(
                f"In {counted(n_absorbed, 'period')} there are no more entities than factors, so "
                "the factors absorb all of their changes. Consider leaving those periods out."
            )
        return notes
