"""Intervals and bias corrections, written once for every measure."""
