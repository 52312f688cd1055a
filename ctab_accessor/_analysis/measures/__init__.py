"""Measures: their declarations, estimates, intervals and comparisons."""
