"""`abm schema`."""

from abm.cli.console import say


def schema() -> None:
    """Print a first line for scenario files, with which an editor completes and checks their keys."""
    from abm.scenario.loading import SCHEMA

    say(f"#:schema {SCHEMA.as_uri()}")
