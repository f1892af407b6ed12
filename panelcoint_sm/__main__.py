"""``python -m panelcoint_sm`` tests purchasing power parity on the bundled panel."""

import argparse

from panelcoint_sm import PanelLMCointegration, __version__, datasets


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m panelcoint_sm",
        description="Test purchasing power parity on the bundled panel of 20 OECD countries.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    parser.parse_args()
    formula = "log_exchange_rate ~ log_relative_price"
    print("Purchasing power parity in 20 OECD countries (Penn World Table 9.1)", flush=True)
    print(PanelLMCointegration(formula, datasets.load_ppp(), shift="regime").fit().summary())


if __name__ == "__main__":
    main()
