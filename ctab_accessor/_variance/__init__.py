"""Variance methods: from a storage and a statistic to estimates with their covariance."""
