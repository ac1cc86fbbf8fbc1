"""Choosing a theory: which equations speak to a scenario, what they expect, and which assumptions fail."""
