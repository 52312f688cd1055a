"""Containers become a validated, immutable `Table`: a sample with its labels."""
