"""Respondent rows in a Dask DataFrame, which are never collected."""
