"""The bundled scenarios by topic, and the search among them."""

import re
from unicodedata import normalize

# Within a topic, the simplest comes first.
TOPICS = {
    "Functional responses": """
        holling gut search_image practice hill ivlev depletion interference refuge variation patchy""",
    "Several prey": """
        legovic food_web preference switching familiar_in_sight pilot leaky_sieve size_spectrum seasons""",
    "Optimal foraging": "optimal_diet dangerous_prey marginal_value plant_roots",
    "Numerical responses": "numerical_response total_response delayed_hatching aggregation",
    "Population cycles": """
        lotka_volterra fishing logistic_prey rosenzweig_macarthur refuge_neutral refuge_enriched
        nicholson_bailey gause gause_calibrated lynx_hare food_chain""",
    "Landscapes": "huffaker huffaker_pooled huffaker_calibrated mosaic",
    "Open arenas": "disc_experiment ambush clumped_prey dish_size",
    "Life history and evolution": """
        wolf_sheep evolution_optimum evolution_specialist evolution_generalist evolution_branching""",
    "Other consumers and effects": """
        herbivory parasites doomed_prey compensation specialist_generalist fear prey_stages""",
}
OTHERS = "Others"
_NUMERALS = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}


def topic_of(name: str) -> str:
    return next((topic for topic, names in TOPICS.items() if name in names.split()), OTHERS)


def by_topic(names: list[str]) -> dict[str, list[str]]:
    """The names under their topics, in the order of TOPICS."""
    groups = {topic: [name for name in listed.split() if name in names] for topic, listed in TOPICS.items()}
    groups[OTHERS] = [name for name in names if topic_of(name) == OTHERS]
    return {topic: members for topic, members in groups.items() if members}


def matches(query: str, text: str) -> bool:
    """Whether each word of the query begins a word of the text. "Type III" and "type3" are one word."""
    words, wanted = _words(text), _words(query)
    return bool(wanted) and all(any(word.startswith(start) for word in words) for start in wanted)


def _words(text: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", normalize("NFKD", text)).lower().replace("_", " ")
    plain = re.sub(
        r"\btype[ -]?(iv|i+|\d)\b", lambda match: "type" + _NUMERALS.get(match[1], match[1]), plain
    )
    return re.findall(r"\w+", plain.replace("sigmoid", "type3"))
