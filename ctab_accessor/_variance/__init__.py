"""Kinds of sample: each supplies tables and variances."""
