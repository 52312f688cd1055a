"""Plots, drawn from the tidy frames. matplotlib is imported only when one is drawn."""
