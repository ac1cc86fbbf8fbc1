"""How often `abm fit` names the right type of response, a wrong one, or none.

    python analysis/response_types.py [DATA_SETS]

Counts are binomial about the true curve, or Poisson if prey are replaced. With `cv`, each trial's
risk to a prey is multiplied by a gamma factor with that coefficient of variation.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

import abm

VERDICTS = {"I": "no evidence against type I", "II": "type II", "III": "type III"}
FIVE, SIX, SEVEN = [5, 10, 20, 40, 80], [2, 4, 8, 16, 32, 64], [2, 4, 8, 16, 32, 64, 128]
RISING, FALLING = [1, 1, 2, 4, 4], [4, 4, 2, 1, 1]
TYPE_I = {"densities": FIVE, "a": 0.4, "h": 0}
TYPE_II = {"densities": FIVE, "a": 1, "h": 0.05}
TYPE_III = {"densities": SEVEN, "a": 0.05, "h": 0.05, "exponent": 2}
DESIGNS: dict[tuple[str, str], dict[str, Any]] = {
    ("I", "a = 0.4, 5 to 80 prey"): TYPE_I,
    ("I", "durations 1, 1, 2, 4, 4"): TYPE_I | {"durations": RISING},
    ("I", "predators 4, 4, 2, 1, 1"): TYPE_I | {"predators": FALLING},
    ("I", "replaced, durations 1, 1, 2, 4, 4"): TYPE_I | {"durations": RISING, "replaced": True},
    ("I", "CV 0.4"): TYPE_I | {"cv": 0.4},
    ("I", "95% eaten"): TYPE_I | {"a": 3},
    ("II", "a = 1, h = 0.05, 5 to 80 prey"): TYPE_II,
    ("II", "durations 1, 1, 2, 4, 4"): TYPE_II | {"durations": RISING},
    ("II", "predators 4, 4, 2, 1, 1"): TYPE_II | {"predators": FALLING},
    ("II", "replaced"): TYPE_II | {"replaced": True},
    ("II", "CV 0.4"): TYPE_II | {"cv": 0.4},
    ("II", "5, 20 and 80 prey, four trials each"): TYPE_II | {"densities": [5, 20, 80], "trials": 4},
    ("II", "a = 6, so that few prey are all eaten"): TYPE_II | {"a": 6, "h": 0.03},
    ("II", "h = 0.005, so barely saturating"): TYPE_II | {"h": 0.005},
    ("III", "a = h = 0.05, 2 to 128 prey"): TYPE_III,
    ("III", "a = h = 0.1, 2 to 64 prey"): TYPE_III | {"densities": SIX, "a": 0.1, "h": 0.1},
    ("III", "durations 4, 4, 2, 2, 1, 1, 1"): TYPE_III | {"durations": [4, 4, 2, 2, 1, 1, 1]},
    ("III", "replaced"): TYPE_III | {"replaced": True},
    ("III", "CV 0.4"): TYPE_III | {"cv": 0.4},
    ("III", "3, 15 and 60 prey"): TYPE_III | {"densities": [3, 15, 60]},
    ("III", "a = 0.5, h = 0.02, so that most are eaten"): TYPE_III | {"a": 0.5, "h": 0.02},
    ("III", "exponent 1.5, a = 0.15"): TYPE_III | {"exponent": 1.5, "a": 0.15},
    ("III", "20 to 160 prey, past the hump"): TYPE_III | {"densities": [20, 40, 80, 160]},
}


def verdict(
    random: np.random.Generator,
    densities: list[int],
    a: float,
    h: float,
    exponent: float = 1,
    durations: Any = 1,
    predators: Any = 1,
    replaced: bool = False,
    cv: float = 0,
    trials: int = 10,
) -> str:
    """What the product says of one simulated experiment."""
    table = pd.DataFrame({"offered": densities, "duration": durations, "predators": predators})
    table = table.loc[table.index.repeat(trials)]
    offered, time, hunters = table.to_numpy().T
    mean = abm.expected_eaten(offered, a, h, time, predators=hunters, exponent=exponent, replaced=replaced)
    factors = random.gamma(cv**-2, cv**2, len(table)) if cv else 1
    if replaced:
        table["eaten"] = random.poisson(mean * factors)
    else:
        table["eaten"] = random.binomial(offered, 1 - (1 - mean / offered) ** factors)
    return abm.fit(table, replaced=replaced).juliano["verdict"][0]


def main(data_sets: int = 200) -> None:
    print("| Type | Design | Right | Wrong | None named |\n|---|---|---|---|---|")
    for seed, ((truth, title), design) in enumerate(DESIGNS.items()):
        random = np.random.default_rng(seed)
        said = Counter(verdict(random, **design) for _ in range(data_sets))
        right, named = said[VERDICTS[truth]], sum(said[name] for name in VERDICTS.values())
        shares = (f"{count / data_sets:.0%}" for count in (right, named - right, data_sets - named))
        print("|", " | ".join([truth, title, *shares]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
