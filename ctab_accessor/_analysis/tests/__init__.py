"""Tests and contrasts."""
