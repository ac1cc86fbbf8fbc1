"""The name of each theory in a sentence, and its equation."""

from typing import NamedTuple

from abm.report.prose import capital

# The forms of the disc equation, one of which is offered for every link.
TEXTBOOK = ("holling_type1", "holling_type2", "legovic", "leaky_sieve", "hill")


class Theory(NamedTuple):
    """`symbols` explains those of the equation that SYMBOLS does not."""

    name: str
    latex: str = ""
    symbols: str = ""


SYMBOLS = (
    "F is the prey eaten per predator per unit time, N the density of prey outside any refuge, a the attack "
    "rate times the chance of capture, and h the handling time. Unless said otherwise, i and j mark kinds of "
    "prey."
)
_PREDATORS = r"\qquad \frac{dP}{dt} = f F P - q P"
_RATES = (
    "P is the predators' density, r the prey's growth rate, f the conversion and q the predators' death rate."
)
THEORIES = {
    "ideal_gas": Theory(
        "the ideal gas",
        r"a = 2 r \bar{v}",
        "r is the detection radius, and v̄ the mean speed of predator and prey relative to each other.",
    ),
    "walled_gas": Theory("the ideal gas within walls"),
    "holling_type1": Theory("Holling's type I equation", "F = a N"),
    "holling_type2": Theory("Holling's disc equation", r"F = \frac{a N}{1 + a h N}"),
    "legovic": Theory("Legović's multi-prey equation", r"F_i = \frac{a_i N_i}{1 + \sum_j a_j h_j N_j}"),
    "leaky_sieve": Theory(
        "the leaky-sieve equation",
        r"F_i = \frac{a_i N_i}{1 + \sum_j a_j h_j N_j}",
        "This is the multi-prey equation, with each kind's chance of being retained inside its a.",
    ),
    "hill": Theory(
        "Hill's equation",
        r"F = \frac{a N^n}{1 + a h N^n}",
        "The exponent n is imposed on the agents' encounters, and does not emerge.",
    ),
    "finite_trial": Theory(
        "the finite-trial law",
        r"F = \frac{1}{T} \sum_k P(S_1 + \cdots + S_k + (k - 1) h \le T)",
        "T is the length of the trial, P a probability, and Sₖ the exponential search for the kth prey.",
    ),
    "rogers": Theory(
        "Rogers's equation",
        r"N_e = N_0 \left(1 - e^{a (N_e h - P T)}\right)",
        "Of N₀ prey, Nₑ are eaten by P predators in the time T. Here a is per unit of the arena's area.",
    ),
    "separate_curves": Theory(
        "a separate type II curve for each prey", r"F_i = \frac{a_i N_i}{1 + a_i h_i N_i}"
    ),
    "patch_by_patch": Theory(
        "the disc equation taken patch by patch",
        r"F = \sum_k p_k \frac{a N_k}{1 + a h N_k}",
        "Patch k holds the share pₖ of the predators.",
    ),
    "gut": Theory(
        "the gut-limited curve",
        r"F = a N \left(1 - \frac{\rho^G}{\sum_{k=0}^{G} \rho^k}\right), \qquad \rho = \frac{a N}{c}",
        "The gut holds G prey, and passes c per unit time.",
    ),
    "search_image": Theory(
        "the search-image curve",
        r"\frac{1}{F} = h + \frac{1 - e^{-a N \tau}}{a N} + \frac{e^{-a N \tau}}{p a N}",
        "The image lasts for the searching time τ. Without it, the share p of the prey are noticed.",
    ),
    "practice": Theory(
        "the practice curve",
        r"F = \frac{a N}{1 + a h N \left(f + (1 - f) e^{-a N \tau}\right)}",
        "Practice lasts for the searching time τ, and multiplies the handling time by f.",
    ),
    "ivlev": Theory("Ivlev's curve", r"F = \frac{1 - e^{-a N \tau}}{\tau}", "A feeding bout lasts τ."),
    "interference": Theory("the exact model of interference"),
    "beddington_deangelis": Theory(
        "the Beddington–DeAngelis equation",
        r"F = \frac{a N}{1 + a h N + c (P - 1)}",
        "P is the number of predators, and c the meeting rate times the time lost, over the area.",
    ),
    "varied_individuals": Theory(
        "the mean of the individuals' own curves",
        r"F = \left\langle \frac{a N}{1 + a h N} \right\rangle",
        "The mean is over the individuals' lognormal values of a and h.",
    ),
    "last_meal_switching": Theory(
        "the model of switching",
        r"F_i = \frac{\pi_i}{\sum_j \pi_j (1 / \Lambda_j + h_j)}",
        "πⱼ is the long-run share of the meals that are of kind j, and Λⱼ the capture rate after one.",
    ),
    "familiar_in_sight": Theory(
        "the familiar-in-sight law",
        r"F_i = \frac{\pi_i}{1 / \sum_j a_j N_j + \sum_j \pi_j h_j}, \qquad "
        r"\pi_i \propto a_i N_i e^{\tau a_i N_i}",
        "πᵢ is a kind's share of the diet, and τ the glance. This is the form when every attack succeeds.",
    ),
    "pilot_prey": Theory(
        "the pilot-prey model",
        r"F_i = \frac{\pi_i}{\sum_j \pi_j (1 / \Lambda_j + h_j)}",
        "πⱼ is the long-run share of the meals that are of kind j, and Λⱼ the capture rate after one.",
    ),
    "optimal_diet": Theory(
        "the optimal diet model",
        r"\frac{E_i}{h_i} \ge \frac{\sum_j a_j N_j E_j}{1 + \sum_j a_j h_j N_j}",
        "Prey i is taken if this holds. E is its worth less any risk, and the sums are over better prey.",
    ),
    "marginal_value": Theory(
        "the marginal value theorem",
        r"F = \max_k \frac{k}{\tau + t_k}, \qquad "
        r"t_k = \sum_{j=0}^{k-1} \left(h + \frac{1}{a (N_0 - j)}\right)",
        "It takes tₖ to eat k of a fresh patch's N₀ prey, and τ to reach the next. Here a is per patch.",
    ),
    "large_number_limit": Theory("the large-number equations"),
    "lotka_volterra": Theory(
        "the Lotka–Volterra model", r"\frac{dN}{dt} = r N - F P, " + _PREDATORS + r", \qquad F = a N", _RATES
    ),
    "logistic_prey": Theory(
        "the model with logistic prey",
        r"\frac{dN}{dt} = r N \left(1 - \frac{N}{K}\right) - F P, " + _PREDATORS + r", \qquad F = a N",
        f"{_RATES} K is the prey's capacity.",
    ),
    "rosenzweig_macarthur": Theory(
        "the Rosenzweig–MacArthur model",
        r"\frac{dN}{dt} = r N \left(1 - \frac{N}{K}\right) - F P, " + _PREDATORS,
        f"{_RATES} K is the prey's capacity, and F follows the disc equation.",
    ),
    "linear_numerical": Theory(
        "a linear numerical response",
        "b = b_0 + f F",
        "b is the births per predator per unit time, b₀ those that need no food, and f the conversion.",
    ),
    "ivlev_numerical": Theory(
        "Ivlev's numerical response",
        r"b = b_0 + f \frac{1 - e^{-a N \tau}}{\tau}",
        "b is the births per predator per unit time, b₀ those that need no food, and f the conversion.",
    ),
    "maintenance_threshold": Theory(
        "a maintenance threshold",
        r"b = b_0 + \frac{\max(E F - m, 0)}{c}",
        "E is a prey's energy, m the cost of maintenance per unit time, and c that of an offspring.",
    ),
    "total_response": Theory("the feeding rate times the predators"),
    "time_in_patch": Theory("the mean stay in a patch"),
}


def name(theory: str) -> str:
    return THEORIES[theory].name if theory in THEORIES else theory.replace("_", " ")


def short_name(theory: str) -> str:
    """For a table or a legend."""
    return capital(name(theory).removeprefix("the ").removeprefix("a "))


def title(theory: str) -> str:
    return capital(name(theory))
