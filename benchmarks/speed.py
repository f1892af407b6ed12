"""Time the library beside its peers, and rewrite the tables of docs/evidence/speed.md.

python benchmarks/speed.py           all of them: about 20 minutes, on an idle machine
python benchmarks/speed.py fits      one of them

The peers are `pip install westerlund panelbox` and R's plm. One that is absent is left out.
"""

import argparse

from studies import markdown, rewrite
from timings import cores, fits, peers, processes, real

TABLES = {
    "peers": peers.table,
    "fits": fits.defaults,
    "ragged": real.ragged,
    "studies": real.studies,
    "limits": fits.limits,
    "cores": cores.table,
    "startup": processes.startup,
    "scale": processes.scale,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(TABLES)}")
    names = parser.parse_args().names
    if unknown := set(names) - set(TABLES):
        parser.error(f"no such table: {', '.join(unknown)}")
    for name in names or TABLES:
        header, *rows = TABLES[name]()
        print(table := markdown(header, rows), end="\n\n", flush=True)
        rewrite(f"speed-{name}", table)


if __name__ == "__main__":
    main()
