"""Models: declarations in `catalogue`, and three solvers that know no model's name."""
