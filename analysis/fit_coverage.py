"""Bias, and the coverage of sandwich intervals, on experiments run by the agents.

    python analysis/fit_coverage.py [REPEATS]

With variation between individuals, the true values are the individuals' means.
"""

import sys

import abm

STANDARD = {
    "attack_rate": 0.5,
    "handling_time": 0.1,
    "densities": [5, 10, 20, 40, 80],
    "replicates": 10,
    "duration": 2,
}
DESIGNS = {
    "Standard": {},
    "Prey replaced": {"replaced": True},
    "Four trials a density": {"replicates": 4},
    "Duration 0.5": {"duration": 0.5},
    "Duration 10": {"duration": 10},
    "Only 2, 4 and 8 prey": {"densities": [2, 4, 8]},
    "Only 80, 160 and 320 prey": {"densities": [80, 160, 320]},
    "Individuals vary, CV 0.2": {"attack_cv": 0.2, "handling_cv": 0.2},
    "Individuals vary, CV 0.5": {"attack_cv": 0.5, "handling_cv": 0.5},
}


def main(repeats: int = 500) -> None:
    print("| Design | Model | Bias of a | Bias of h | Coverage of a | Coverage of h |")
    print("|---" * 6 + "|")
    for title, changes in DESIGNS.items():
        estimates = abm.plan_trial(**STANDARD | changes, repeats=repeats).estimates
        for model in ("finite", "type2") if not changes else ("finite",):
            rows = estimates[estimates.model == model]
            biases = [f"{row.bias:+.1%} ± {row.bias_se:.1%}" for row in rows.itertuples()]
            print("|", " | ".join([title, f"`{model}`", *biases, *(f"{x:.1%}" for x in rows.coverage)]), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
