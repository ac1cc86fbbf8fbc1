"""Run the bundled scenarios and print one table of agents against theory.

python analysis/emergent_vs_analytic.py [SCENARIO...]
"""

import sys

import pandas as pd

import abm


def table(names: list[str]) -> pd.DataFrame:
    rows = []
    for name in names:
        print(name, file=sys.stderr, flush=True)
        for (theory, standing), some in abm.simulate(name).comparison.groupby(
            ["theory", "standing"], sort=False
        ):
            counts = {word: (some["verdict"] == word).sum() for word in ("agrees", "differs", "undecided")}
            gap = {"largest gap": max(some["gap"].dropna(), key=abs, default=float("nan"))}
            rows.append({"scenario": name, "theory": theory, "standing": standing} | counts | gap)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    try:
        results = table(sys.argv[1:] or abm.bundled_scenarios())
    except abm.InputError as error:
        sys.exit(f"Error: {error}")
    print(results.to_string(index=False, float_format="{:+.1%}".format, na_rep="–"))
