"""Dask as a storage: arrays that are chunked along their groups, and partitioned DataFrames."""
