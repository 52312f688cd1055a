"""Intake: labels, order, totals and respondent rows become one validated, immutable table."""
