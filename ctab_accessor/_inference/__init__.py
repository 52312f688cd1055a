"""Confidence intervals and hypothesis tests, on arrays. Nothing here knows a label."""
