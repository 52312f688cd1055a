"""Fits, comparisons of models, and decompositions."""
