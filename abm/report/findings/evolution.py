"""Where a heritable trait went, told from its spread over ten classes at the end of each run."""

from collections import Counter

import numpy as np
import pandas as pd

from abm.report.findings.finding import Finding
from abm.report.prose import counted, headed, listed, percent, runs_text
from abm.report.source import Source, point_label, spread_out
from abm.scenario import Scenario

MAX_CASES, MAX_RUNS = 3, 200
LOW, HIGH = slice(0, 3), slice(7, 10)  # the classes below 0.3, and from 0.7 on
# A population has split if each end holds this share, and each is denser than the middle by this factor.
MIN_BRANCH, MIN_DIP = 0.15, 2
NEAR = 0.15  # a median this near to a link's best value is a specialist's


def finding(results: Source) -> Finding | None:
    if "traits" not in results.names:
        return None
    scenario = results.scenario
    cases = [
        (point, name)
        for point, setting in enumerate(scenario.points)
        for name, species in setting.community.items()
        if species.trait
    ]
    shown = [cases[place] for place in spread_out(range(len(cases)), MAX_CASES)]
    points = [point for point, _ in shown]
    means, classes = (results._sample(name, points, MAX_RUNS) for name in ("traits", "trait_classes"))
    lines = []
    for point, name in shown:
        own = [rows[(rows["point"] == point) & (rows["species"] == name)] for rows in (means, classes)]
        if own[0]["time"].nunique() > 1:
            lines.append(headed(point_label(scenario, point), _history(scenario.points[point], name, *own)))
    if not lines:
        return None
    if len(shown) < len(cases):
        lines.append(f"The file traits.csv gives the other {counted(len(cases) - len(shown), 'case')}.")
    return Finding(lines, "trait")


def _history(scenario: Scenario, name: str, means: pd.DataFrame, classes: pd.DataFrame) -> str:
    last, runs = means["time"].max(), means["replicate"].nunique()
    counts = classes[classes["time"] == last].pivot(index="replicate", columns="low", values="count")
    counts = counts[counts.sum(axis=1) > 0]
    if counts.empty:
        return f"no {name} was left at the end of {runs_text(runs, runs)}, so its trait has no outcome."
    shares = counts.to_numpy() / counts.to_numpy().sum(axis=1, keepdims=True)
    ends = means[means["time"] == last].set_index("replicate")["mean"][counts.index].to_numpy()
    links = scenario.community[name].eats
    best = {prey: link.trade_off.best_at for prey, link in links.items() if link.trade_off}
    outcomes = [_outcome(share, best) for share in shares]
    tally = Counter(outcomes) + Counter({"died out": runs - len(outcomes)})
    each = [f"{outcome} in {runs_text(count, runs)}" for outcome, count in tally.most_common()]
    which = f" These are the first {runs} runs." if runs < scenario.run.replicates else ""
    is_split = np.array([_is_split(share) for share in shares])
    if 2 * is_split.sum() > len(is_split):
        low, high = (shares[is_split, end].sum(axis=1).mean() for end in (LOW, HIGH))
        sizes = (
            f"In those runs {percent(low)} ended with a trait below 0.3, and {percent(high)} with 0.7 or more"
        )
    else:
        start = means.dropna(subset="mean").groupby("replicate")["mean"].first().mean()
        sizes = f"Its mean trait went from {start:.2f} to {_values(ends)}"
    suits = listed((f"{value:g} suits {prey}" for prey, value in best.items()), most=4)
    meaning = f", where {suits}" if best else ". No attack rate depends on the trait"
    return f"the {name} population {listed(each)}. {sizes}{meaning}.{which}"


def _is_split(shares: np.ndarray) -> bool:
    low, high = shares[LOW], shares[HIGH]
    middle = shares[LOW.stop : HIGH.start].min()
    return min(low.sum(), high.sum()) >= MIN_BRANCH and min(low.max(), high.max()) > MIN_DIP * middle


def _outcome(shares: np.ndarray, best: dict[str, float]) -> str:
    if not best:
        return "persisted"
    if _is_split(shares):
        return "split in two"
    # The mean of many specialists and a few of the other kind would pass for a compromise.
    median = np.interp(0.5, np.append(0, shares.cumsum()), np.linspace(0, 1, len(shares) + 1))
    nearest, *others = sorted(best, key=lambda prey: abs(best[prey] - median))
    distance = abs(best[nearest] - median)
    rivals = [abs(best[prey] - median) for prey in others if best[prey] != best[nearest]]
    if distance <= NEAR:
        suited = [prey for prey in best if best[prey] == best[nearest]]
        return (
            f"ended as a specialist on {listed(suited)}"
            if rivals
            else f"ended well suited to {listed(suited)}"
        )
    if not min(best.values()) < median < max(best.values()):
        return "ended well suited to none of its prey"
    if rivals[0] > 2 * distance:
        return f"ended at a compromise that leans to {nearest}"
    return "ended as a generalist"


def _values(ends: np.ndarray) -> str:
    """The mean over runs, unless they went different ways."""
    if np.ptp(ends) <= NEAR:
        return f"{ends.mean():.2f}"
    return f"values from {ends.min():.2f} to {ends.max():.2f}, by run"
