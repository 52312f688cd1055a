"""Tests and contrasts that need no fitted model."""
