"""Tables of counts, in pandas and xarray containers."""
