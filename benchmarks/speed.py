"""Time the fits that docs/speed.md reports: python benchmarks/speed.py

Each figure is the median of five warm runs, from the formula to the result, on all cores.
"""

import statistics
import timeit

import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import WesterlundEdgerton

REGIME = WesterlundEdgerton(shift="regime")


def seconds(formula: str, data: pd.DataFrame, inference: str, n_breaks: int) -> float:
    def fit() -> None:
        model = pc.PanelLMCointegration(formula, data, shift="regime", n_breaks=n_breaks)
        model.fit(inference, progress=False)

    return statistics.median(timeit.repeat(fit, number=1, repeat=6)[1:])


def main() -> None:
    cases = [
        (f"{n} x {t}", "y ~ x", REGIME.sample(n, t), n_breaks)
        for n, t, n_breaks in [(20, 50, 1), (50, 200, 1), (17, 104, 3), (17, 104, 5)]
    ]
    growth = "log_output ~ log_capital + log_employment"
    cases.append(("`load_growth()`, ragged, 172 x 68", growth, pc.datasets.load_growth(), 1))
    print("| N x T | breaks | asymptotic | 499 draws |\n| --- | --- | --- | --- |")
    for name, formula, data, n_breaks in cases:
        once, default = (
            seconds(formula, data, kind, n_breaks) for kind in ("asymptotic", "bootstrap")
        )
        print(f"| {name} | {n_breaks} | {once:.3f} s | {default:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
