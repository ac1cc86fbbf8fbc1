"""Selectivity coefficients and electivities from tables of diets."""
