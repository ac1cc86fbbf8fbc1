"""The examples in the docstrings of scenarios, the theory and the lab give what they show."""

import doctest
import importlib
import pkgutil

import pytest


@pytest.mark.parametrize("name", ["abm.scenario", "abm.theory", "abm.app"])
def test_the_examples_hold(name):
    if name == "abm.app":
        pytest.importorskip("solara")
    package = importlib.import_module(name)
    inner = [found.name for found in pkgutil.walk_packages(package.__path__, f"{name}.")]
    # Run as a user's code, since calls from inside the package skip the theory's checks on input.
    results = [
        doctest.testmod(importlib.import_module(module), extraglobs={"__name__": "__main__"})
        for module in (name, *inner)
    ]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
