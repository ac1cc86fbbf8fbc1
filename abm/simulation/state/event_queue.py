"""The individuals' alarms, in a binary heap. Each has at most one, and it can be moved or withdrawn."""

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.rows import MANY_ROWS, NEVER, NOBODY
from abm.simulation.state.world import World


@shared
def next_alarm(world: World) -> float:
    return world.alarms[0].time if world.alarms_set else NEVER


@out_of_line
@shared
def set_alarm(world: World, slot: int, time: float) -> None:
    """Wake the individual in `slot` at `time`, in place of its earlier alarm. NEVER withdraws it."""
    hole = world.alarm_places[slot]
    if time == NEVER:
        if hole == NOBODY:
            return
        world.alarm_places[slot] = NOBODY
        world.alarms_set -= 1
        if hole == world.alarms_set:
            return
        last = world.alarms[world.alarms_set]
        slot, time = last.slot, last.time
    elif hole == NOBODY:
        hole = world.alarms_set
        world.alarms_set += 1

    # Bottom-up heap repair (Wegener 1993): the hole sinks all the way and the alarm then rises. Most
    # belong near the bottom, and this order spares the processor a branch that it cannot predict.
    alarms, size = world.alarms, world.alarms_set
    child = _earlier_child(world, hole)
    while child < size:
        grandchild = _earlier_child(world, child)  # before the move, or its reads would wait for that
        _put(world, hole, alarms[child].slot, alarms[child].time)
        hole, child = child, grandchild
    while hole > 0 and time < alarms[(hole - 1) >> 1].time:
        parent = (hole - 1) >> 1
        _put(world, hole, alarms[parent].slot, alarms[parent].time)
        hole = parent
    _put(world, hole, slot, time + 0.0)  # this makes −0 into 0, as `is_earlier` needs


@shared
def _earlier_child(world: World, place: int) -> int:
    """It is beyond the heap if the place has no children."""
    alarms, child = world.alarms, 2 * place + 1
    if child + 1 >= world.alarms_set:
        return child
    if world.alarms_set > MANY_ROWS:
        storage.prefetch_entry(alarms, 4 * child + 3)
        storage.prefetch_entry(alarms, 4 * child + 7)
    return child + storage.is_earlier(alarms[child + 1].time, alarms[child].time)


@shared
def _put(world: World, place: int, slot: int, time: float) -> None:
    alarm = world.alarms[place]
    alarm.slot, alarm.time = slot, time
    world.alarm_places[slot] = place
