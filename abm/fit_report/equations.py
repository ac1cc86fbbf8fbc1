"""The equations that the reports of fits and of selectivity show."""

from collections.abc import Sequence

from abm.fit_report.words import model_name
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit
from abm.report.page import Equation

OF_SELECTIVITY = (
    Equation(
        "Vanderploeg and Scavia's selectivity coefficient",
        r"W_i = \frac{r_i / p_i}{\sum_j r_j / p_j}",
        "r is a kind's share of the diet, and p its share of the supply. Filtering rates can stand for r/p.",
    ),
    Equation(
        "Relative electivity", r"E^*_i = \frac{W_i - 1/n}{W_i + 1/n}", "n is the number of kinds present."
    ),
    Equation("Ivlev's electivity", r"E_i = \frac{r_i - p_i}{r_i + p_i}"),
)
_SYMBOLS = "a is the attack rate, h the handling time, N the prey, P the predators, and T the trial's length."


def of_fits(groups: Sequence[GroupFit]) -> list[Equation]:
    """The equation of each model that is recommended for some group."""
    equations = list(dict.fromkeys(_equation(group.chosen) for group in groups))
    if groups[0].trials.covariates:
        latex = r"\ln a = \ln a_0 + \sum_k b_k (x_k - \bar{x}_k)"
        symbols = "Each x is a covariate, and b its slope. The handling time has slopes of its own."
        equations.append(Equation("Covariates", latex, symbols))
    return equations


def _equation(estimate: LikelihoodEstimate) -> Equation:
    model, trials = estimate.model, estimate.trials
    name = model_name(estimate)
    name = name[0].upper() + name[1:]
    has_controls = (trials.predators == 0).any()
    if model.name == "type2" and len(trials.kinds) == 1 and not has_controls:
        latex = (
            r"N_e = \frac{a N P T}{1 + a h N}" if trials.replaced else r"N_e = N (1 - e^{a (h N_e - P T)})"
        )
        return Equation(name, latex, f"Of N prey offered, Nₑ are eaten. {_SYMBOLS}")
    if model.shape == "finite":
        symbols = f"tₖ is the time of the kth capture, by a predator that starts hungry. {_SYMBOLS}"
        return Equation(name, r"N_e = \sum_k \Pr(t_k \leq T)", symbols)
    power = {"type3": "^2", "flexible": "^n"}.get(model.shape, "")
    i, j, total = ("_i", "_j", r"\sum_j ") if len(trials.kinds) > 1 else ("", "", "")
    busy, symbols = ["1"], "F is the rate at which prey die, N the prey, P the predators, a the attack rate"
    symbols += "." if model.shape == "type1" else " and h the handling time."
    if not trials.replaced:
        symbols += " N falls at that rate during a trial."
    if model.shape != "type1":
        busy.append(f"{total}a{j} h{j} N{j}{power}")
    if model.shape == "flexible":
        symbols += " n is the Hill exponent."
    if model.name.endswith("+interference"):
        busy.append("c (P - 1)")
        symbols += " c is the interference."
    rate = f"P a{i} N{i}{power}"
    latex = rf"F{i} = \frac{{{rate}}}{{{' + '.join(busy)}}}" if len(busy) > 1 else f"F{i} = {rate}"
    if has_controls:
        latex += f" + m{i} N{i}"
        symbols += " m is the background mortality."
    return Equation(name, latex, symbols)
