"""What makes the model at home in Mesa 3.3 to 3.5: one clock, scheduled events, and seeds for batch_run."""

import sys
import warnings
from copy import deepcopy
from numbers import Integral
from typing import Any

import mesa
import numpy as np

from abm.errors import InputError, ScenarioWarning
from abm.simulation.agent import Reading

FRAMES = 200
HAS_EVENTS = hasattr(mesa.Model, "schedule_event")  # from Mesa 3.5
_MESAS_TIME = vars(mesa.Model).get("time")  # it tells its observers when it is set


class ContinuousModel(mesa.Model):
    """A Mesa model whose time is the simulation's, and not a count of steps."""

    world: Any
    _interventions: Any
    _reached = 0.0
    _is_in_step = False

    @property
    def now(self) -> float:
        """The time reached. It is negative during the warm-up."""
        return max(self._reached, self.world.now) if "world" in vars(self) else self._reached

    if hasattr(mesa.Model, "_advance_time") or _MESAS_TIME is not None:

        @property
        def time(self) -> float:
            """Mesa's name for `now`. Setting it runs the model to that time."""
            return self.now

        @time.setter
        def time(self, time: float) -> None:
            if "world" in vars(self):
                self._run_events(min(time, self.world.duration), np.inf)

    else:
        time = Reading(lambda model: model.now)  # type: ignore[assignment]

    def _start_clock(self) -> None:
        if HAS_EVENTS:
            self._default_schedule.stop()  # it would call step() at each whole unit of time
        self._set_clock(self.world.now)

    def _set_clock(self, time: float) -> None:
        self._reached = time
        if _MESAS_TIME is not None:
            _MESAS_TIME.__set__(self, time)

    def _run_events(self, until: float, last_event: float) -> bool:
        """Run the simulation's events for a while, and say whether `until` was reached."""
        raise NotImplementedError

    def _run_with_mesas_events(self, until: float, last_event: float) -> None:
        while True:
            event = self._next_event()
            is_due = event is not None and event.time <= until
            if not self._run_events(event.time if is_due else until, last_event):
                if self.world.events >= last_event:
                    return
            elif not is_due:
                return
            elif self._next_event() is event:
                self._event_list.pop_event().execute()

    def _next_event(self) -> Any:
        if not HAS_EVENTS:
            return None
        try:
            event = self._event_list.pop_event()
        except IndexError:
            return None
        self._event_list.add_event(event)
        return event

    @property
    def _frame(self) -> float:
        return (self.world.warmup + self.world.duration) / FRAMES

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        self.steps += 1
        self._is_in_step = True
        try:
            self._user_step(*arguments, **keywords)
        finally:
            self._is_in_step = False

    def _advance_time(self, until: float) -> None:
        """Take whole steps while they fit, since that is where a Mesa model collects its data."""
        if not self.now <= until <= self.world.duration * (1 + 1e-12):
            warnings.warn(
                f"run_until: the time is {self.now:g}, and the run ends at {self.world.duration:g}, "
                f"so {until:g} cannot be reached.",
                ScenarioWarning,
                stacklevel=3,
            )
        before = None
        while (
            self.running and not self._is_in_step and before != self.now and self.now + self._frame <= until
        ):
            before = self.now
            self.step()
        if self.now < min(until, self.world.duration):
            self.advance(until)

    def run_until(self, end_time: float) -> None:
        """Run to a time, calling `step` for each whole frame on the way.

        Args:
            end_time: The time to reach.
        """
        self._advance_time(end_time)

    def run_for(self, duration: float) -> None:
        """Run on for a while, as `run_until` does.

        Args:
            duration: The time to add to the clock.
        """
        self._advance_time(self.now + duration)

    def schedule_event(self, *arguments: Any, **keywords: Any) -> Any:
        """Mesa's own method, which calls a function at a time on the model's clock."""
        self._expect_event("schedule_event")
        return super().schedule_event(*arguments, **keywords)

    def schedule_recurring(self, *arguments: Any, **keywords: Any) -> Any:
        """Mesa's own method, which calls a function at times on the model's clock."""
        self._expect_event("schedule_recurring")
        return super().schedule_recurring(*arguments, **keywords)

    def _expect_event(self, method: str) -> None:
        if not HAS_EVENTS:
            raise InputError(
                f"{method}: needs Mesa 3.5, and so Python 3.12 (found Mesa {mesa.__version__}). "
                "Without it, call advance(time), and then act."
            )
        self._interventions.interrupt()  # the new event may come before the time that the loop is bound for

    def __copy__(self) -> Any:
        """Two models cannot share one world, so every copy is deep."""
        return deepcopy(self)


def seed_from(rng: Any) -> int:
    """The scenario's seed for Mesa's `rng`. A page's seed box delivers text."""
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, str) and rng.strip().isdecimal():
        rng = int(rng)
    if not (isinstance(rng, Integral) and 0 <= int(rng) < 2**63):
        raise InputError(f"rng: should be a whole number from 0 up, or a NumPy generator (found {rng!r}).")
    return int(rng)


def seed_for_iteration(seed: int) -> int:
    """A seed of its own for each iteration of `mesa.batch_run` after the first.

    Mesa does not pass the iteration to the model: it counts on a model's being unseeded, whereas a
    scenario has a seed. So the number is read from the call that is making the model.
    """
    frame: Any = sys._getframe()
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    iteration = frame.f_locals.get("iteration") if frame else 0
    return seed_from(np.random.SeedSequence([seed, iteration])) if iteration else seed
