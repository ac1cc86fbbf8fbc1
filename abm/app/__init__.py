"""The browser lab, and its parts for a Solara page of your own. Needs the extra `app`."""

from abm.app.components import Lab, arena, panels

__all__ = ["Lab", "arena", "panels"]
