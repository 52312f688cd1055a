"""Respondent rows, and their survey designs."""
