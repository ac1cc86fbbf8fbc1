import pytest


@pytest.fixture
def one_patch():
    """The text of a small scenario file, with a prey of any name."""

    def text(prey="mite", run="duration = 30\nreplace_prey = true", predator="", more=""):
        return f"""format = 1
[run]
seed = 3
replicates = 3
{run}
[species."{prey}"]
count = 12
[species.hunter]
count = 2
{predator}
[species.hunter.eats."{prey}"]
attack_rate = 0.5
handling_time = 0.1
{more}
"""

    return text


@pytest.fixture(scope="module")
def browser():
    from analysis.benchmarks.page import chromium

    with chromium() as browser:
        yield browser
