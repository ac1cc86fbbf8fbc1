"""The browser lab, and its parts for a Solara page of your own. Needs the extra `app`.

A script for `abm serve` or `solara run` names its page `page`:

>>> from abm.app import Lab
>>> page = Lab("switching")
"""

from abm.app.components import Lab, arena, panels

__all__ = ["Lab", "arena", "panels"]
