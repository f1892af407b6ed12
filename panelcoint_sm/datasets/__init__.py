"""Two small real panels from the Penn World Table 9.1.

Source: Feenstra, Inklaar and Timmer (2015), "The Next Generation of the Penn World Table",
American Economic Review 105(10), 3150-3182. Licence: CC BY 4.0; see CREDITS.md in this folder.
"""

from importlib import resources

import pandas as pd

__all__ = ["load_growth", "load_ppp"]


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col=["country", "year"])


def load_ppp() -> pd.DataFrame:
    """Dollar exchange rates and consumer prices of 20 OECD countries, 1973-2017.

    Returns
    -------
    DataFrame
        On a balanced (country, year) index, with the columns

        - ``log_exchange_rate``: national currency per US dollar. Euro members are in euros
          throughout, converted at the fixed rates.
        - ``log_relative_price``: the price of household consumption in national currency,
          over that in the United States.
        - ``log_real_rate``: the first less the second.
    """
    return _load("ppp")


def load_growth() -> pd.DataFrame:
    """Output, capital and employment of 172 countries, for 25 to 68 years up to 2017.

    Returns
    -------
    DataFrame
        On a ragged (country, year) index without holes, with the columns

        - ``log_output``: real GDP, in millions of 2011 US dollars.
        - ``log_capital``: the capital stock, in the same unit.
        - ``log_employment``: persons engaged, in millions.
    """
    return _load("growth")
