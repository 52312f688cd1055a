"""Measures: each is a value and a gradient."""
