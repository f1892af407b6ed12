"""Draw the README's figure: python tools/make_figure.py"""

from pathlib import Path

from matplotlib.figure import Figure

import panelcoint_sm as pc

model = pc.CombinedCointegrationTest(
    "log_exchange_rate ~ log_relative_price", pc.datasets.load_ppp()
)
figure = Figure((9, 2.7), layout="constrained")
model.fit(reps=19).plot_fit(["GRC", "ITA", "JPN"], fig=figure)
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "fit.png", dpi=100)
