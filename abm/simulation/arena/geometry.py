"""When a point in uniform motion crosses a circle or a line."""

import math

from abm.simulation.sharing import shared
from abm.simulation.state.rows import NEVER


@shared
def time_to_enter(x: float, y: float, velocity_x: float, velocity_y: float, radius: float) -> float:
    """From outside a circle about the origin: the smaller root of |p + vt|² = r², or NEVER.

    With b = p·v, c = |p|² − r² and Δ = b² − |v|²c it is c/(√Δ − b), a form that does not cancel.
    """
    b = x * velocity_x + y * velocity_y
    c = x * x + y * y - radius * radius
    discriminant = b * b - (velocity_x * velocity_x + velocity_y * velocity_y) * c
    if b >= 0.0 or discriminant <= 0.0:
        return NEVER
    return max(c, 0.0) / (math.sqrt(discriminant) - b)


@shared
def time_to_leave(x: float, y: float, velocity_x: float, velocity_y: float, radius: float) -> float:
    """From inside the circle: the larger root, (√Δ − b)/|v|². The point must be moving."""
    b = x * velocity_x + y * velocity_y
    c = x * x + y * y - radius * radius
    squared_speed = velocity_x * velocity_x + velocity_y * velocity_y
    return max(math.sqrt(max(b * b - squared_speed * c, 0.0)) - b, 0.0) / squared_speed


@shared
def time_to_edge(position: float, velocity: float, half_size: float) -> float:
    """Along one axis, between edges at ± `half_size`."""
    if velocity == 0.0:
        return NEVER
    edge = half_size if velocity > 0.0 else -half_size
    return max((edge - position) / velocity, 0.0)


@shared
def nearest_image(difference: float, size: float) -> float:
    """The shortest way round a torus along one axis, for a difference of up to 1.5 times its size."""
    if difference > size / 2.0:
        return difference - size
    if difference < -size / 2.0:
        return difference + size
    return difference
