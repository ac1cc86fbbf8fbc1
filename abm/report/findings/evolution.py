"""Where a heritable trait went, told from its spread over ten classes at the end of each run."""

from collections import Counter

import numpy as np
import pandas as pd

from abm.report.findings.finding import Finding
from abm.report.findings.outcomes import Outcome
from abm.report.prose import capital, counted, headed, listed, number, percent, runs_text
from abm.report.source import Source, point_label, spread_out
from abm.scenario import Scenario

MAX_CASES, MAX_RUNS = 3, 200
LOW, HIGH = slice(0, 3), slice(7, 10)  # the classes below 0.3, and from 0.7 on
# A population has split if each end holds this share, and each is denser than the middle by this factor.
MIN_BRANCH, MIN_DIP = 0.15, 3
MIN_POPULATION = 30  # fewer may fall into two groups by chance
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
            text = _history(scenario.points[point], name, *own) + _other_losses(results, point, name)
            lines.append(headed(point_label(scenario, point), text))
    if not lines:
        return None
    if len(shown) < len(cases):
        lines.append(f"The file traits.csv gives the other {counted(len(cases) - len(shown), 'case')}.")
    return Finding(lines, "trait")


def _other_losses(results: Source, point: int, name: str) -> str:
    """The loss of its prey or its enemies would change what the trait is selected for."""
    if "dynamics" not in results.names:
        return ""
    outcome = Outcome(results, point)
    is_any_lost = any(count for names, count in outcome.losses.items() if name not in names)
    return f" {capital(outcome.persistence())}." if is_any_lost else ""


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
    is_split = np.array([_is_split(classes) for classes in counts.to_numpy()])
    outcomes = [
        "split in two" if split else _outcome(share, best)
        for split, share in zip(is_split, shares, strict=True)
    ]
    tally = Counter(outcomes) + Counter({"died out": runs - len(outcomes)})
    each = [f"{outcome} in {runs_text(count, runs)}" for outcome, count in tally.most_common()]
    if all(text.startswith("ended ") for text in each):
        each[1:] = [text.removeprefix("ended ") for text in each[1:]]
    which = f" These are the first {runs} runs." if runs < scenario.run.replicates else ""
    if 2 * is_split.sum() > len(is_split):
        low, high = (shares[is_split, end].sum(axis=1).mean() for end in (LOW, HIGH))
        sizes = (
            f"In those runs {percent(low)} of the individuals ended with a trait below 0.3, "
            f"and {percent(high)} with 0.7 or more"
        )
    else:
        start = means.dropna(subset="mean").groupby("replicate")["mean"].first().mean()
        sizes = f"Its mean trait went from {start:.2f} to {_values(ends)}"
    suits = listed((f"{number(value, 2)} suits {prey}" for prey, value in best.items()), most=4)
    meaning = f", where {suits}" if best else ". No attack rate depends on the trait"
    return f"the {name} population {listed(each)}. {sizes}{meaning}.{which}"


def _is_split(counts: np.ndarray) -> bool:
    if counts.sum() < MIN_POPULATION:
        return False
    shares = counts / counts.sum()
    low, high = shares[LOW], shares[HIGH]
    middle = shares[LOW.stop : HIGH.start].mean()
    return min(low.sum(), high.sum()) >= MIN_BRANCH and min(low.max(), high.max()) > MIN_DIP * middle


def _outcome(shares: np.ndarray, best: dict[str, float]) -> str:
    if not best:
        return "persisted"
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
        return f"ended far from the best trait for {listed(best, 'or', most=4)}"
    if rivals[0] > 2 * distance:
        return f"ended at a compromise that leans to {nearest}"
    return "ended as a generalist"


def _values(ends: np.ndarray) -> str:
    """The mean over runs, unless they went different ways."""
    if np.ptp(ends) <= NEAR:
        return f"{ends.mean():.2f}"
    return f"between {ends.min():.2f} and {ends.max():.2f}"
