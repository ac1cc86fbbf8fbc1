"""`abm schema`."""

from abm.cli.console import say


def schema() -> None:
    """Let an editor complete and check scenario files.

    It prints the line that such a file should start with.
    """
    from abm.scenario.loading import SCHEMA

    say(f"#:schema {SCHEMA.as_uri()}")
