"""Analyses: each takes a `Table`, runs the statistics, warns, and returns tidy frames."""
