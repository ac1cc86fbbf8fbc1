"""Estimating from runs: rates with their intervals, means, swings and cycles."""
