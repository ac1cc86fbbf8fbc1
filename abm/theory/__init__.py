"""The analytic expressions that the agents are compared with. Nothing here imports the simulator."""

from abm.theory.behaviours import (
    beddington_deangelis,
    gut_limited,
    interference,
    ivlev,
    practice,
    search_image,
    varied_individuals,
)
from abm.theory.electivity import (
    filtering_rates,
    forage_ratio,
    ivlev_electivity,
    relative_electivity,
    w_from_electivities,
    w_from_feeding_rates,
    w_from_filtering_rates,
    w_from_forage_ratios,
    w_from_fractions,
    w_prime,
)
from abm.theory.gas import ideal_gas
from abm.theory.mean_field import large_number_limit
from abm.theory.multi_prey import (
    after_last_meal,
    familiar_in_sight,
    food_web,
    last_meal_switching,
    legovic,
    legovic_depleting,
    legovic_vk,
    murdoch_null,
    separate_curves,
)
from abm.theory.optimal import marginal_value, optimal_diet
from abm.theory.populations import PredatorPrey, birth_death_immigration, nicholson_bailey
from abm.theory.sieve import sieve_feeding, sieve_retention
from abm.theory.single_prey import exposed, hill, michaelis_menten, type1, type2
from abm.theory.stability import nullclines
from abm.theory.trials import finite_trial, finite_trial_tail, rogers

__all__ = [
    "PredatorPrey",
    "after_last_meal",
    "beddington_deangelis",
    "birth_death_immigration",
    "exposed",
    "familiar_in_sight",
    "filtering_rates",
    "finite_trial",
    "finite_trial_tail",
    "food_web",
    "forage_ratio",
    "gut_limited",
    "hill",
    "ideal_gas",
    "interference",
    "ivlev",
    "ivlev_electivity",
    "large_number_limit",
    "last_meal_switching",
    "legovic",
    "legovic_depleting",
    "legovic_vk",
    "marginal_value",
    "michaelis_menten",
    "murdoch_null",
    "nicholson_bailey",
    "nullclines",
    "optimal_diet",
    "practice",
    "relative_electivity",
    "rogers",
    "search_image",
    "separate_curves",
    "sieve_feeding",
    "sieve_retention",
    "type1",
    "type2",
    "varied_individuals",
    "w_from_electivities",
    "w_from_feeding_rates",
    "w_from_filtering_rates",
    "w_from_forage_ratios",
    "w_from_fractions",
    "w_prime",
]
