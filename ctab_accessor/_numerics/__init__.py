"""Arrays, linear algebra and distributions, with no statistics of tables."""
