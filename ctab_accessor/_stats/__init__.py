"""Statistics on arrays shaped (groups, r, ..., r). This layer knows no labels."""
