"""Estimators of the long-run relation, with their results and their bootstrap.

The static estimators are in `fmols`, `dols`, `cce` and `amg`, and share `static`. The panel ARDL is
in `ardl`. The bootstrap of all five draws from the error-correction model in `dynamics`.
"""
