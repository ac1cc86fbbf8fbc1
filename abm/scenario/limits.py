"""The largest inputs that are accepted. Each is far above real use, and keeps a typo from filling memory."""

from abm.errors import InputError

FILE_BYTES = 10_000_000
LARGEST_NUMBER = 10**12
BROOD = 10_000
SPECIES = 500
PATCHES = 1_000_000
PATCHES_TIMES_SPECIES = 10_000_000
INDIVIDUALS = 5_000_000
INDIVIDUALS_ON_MESA = 200_000
ANIMALS_IN_ARENA = 1_000_000
MOVING_PAIRS = 10_000_000
CLUMPS = 100_000
TURNS = 10**10
RADII_TRAVELLED = 10**8
GROWTH = 100_000_000
GROWTH_ON_MESA = 2_000_000
POINTS = 100_000
TIMED_CHANGES = 1_000_000
ROWS = 100_000_000
ROWS_PER_REPLICATE = 10_000_000
EVENTS = 10**13


def require(amount: float, limit: int, place: str, what: str) -> None:
    if amount > limit:
        asked = f"{amount:,.0f}" if amount < 1e15 else "far too many"
        raise InputError(f"{place}: asks for {asked} {what}; the limit is {limit:,}.")
