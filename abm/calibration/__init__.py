"""Agents in feeding trials: calibrated to a fit, or trying out a design. `arenas` runs the simulator."""
