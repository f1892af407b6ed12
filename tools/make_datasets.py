"""Make the bundled panels from Penn World Table 9.1.

Needs R and its package pwt9 (Debian: r-cran-pwt9). Run: python tools/make_datasets.py
"""

import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

TARGET = Path(__file__).parents[1] / "panelcoint_sm" / "datasets"

# The OECD's members in 1973, less the United States (the base), Luxembourg (which shared
# Belgium's currency) and Iceland and Turkey (decades of high inflation).
OECD = "AUS AUT BEL CAN CHE DEU DNK ESP FIN FRA GBR GRC IRL ITA JPN NLD NOR NZL PRT SWE"
FLOAT_BEGINS = 1973
SHORTEST_GROWTH_SERIES = 25


def read_table() -> pd.DataFrame:
    command = "write.csv(pwt9::pwt9.1, row.names = FALSE)"
    text = subprocess.run(["Rscript", "-e", command], check=True, capture_output=True).stdout
    table = pd.read_csv(io.BytesIO(text)).drop(columns="country")
    return table.rename(columns={"isocode": "country"}).set_index(["country", "year"]).sort_index()


def ppp(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.loc[OECD.split()].query(f"year >= {FLOAT_BEGINS}")
    # pl_c is the dollar price of household consumption; times xr it is in national currency.
    relative = (rows["pl_c"] * rows["xr"]).div(table.loc["USA", "pl_c"], level="year")
    logs = np.log(pd.DataFrame({"log_exchange_rate": rows["xr"], "log_relative_price": relative}))
    logs = logs.round(6)
    return logs.assign(log_real_rate=logs["log_exchange_rate"] - logs["log_relative_price"])


def growth(table: pd.DataFrame) -> pd.DataFrame:
    names = {"rgdpna": "log_output", "rnna": "log_capital", "emp": "log_employment"}
    logs = np.log(table[list(names)].dropna()).rename(columns=names)
    runs = []
    for _, rows in logs.groupby("country"):
        stretch = rows.index.get_level_values("year") - np.arange(len(rows))
        longest = max((run for _, run in rows.groupby(stretch)), key=len)
        if len(longest) >= SHORTEST_GROWTH_SERIES:
            runs.append(longest)
    return pd.concat(runs)


if __name__ == "__main__":
    source = read_table()
    for name, frame in {"ppp": ppp(source), "growth": growth(source)}.items():
        frame.to_csv(TARGET / f"{name}.csv", float_format="%.6f", lineterminator="\n")
        print(name, frame.index.get_level_values(0).nunique(), "countries,", len(frame), "rows")
