"""Long studies that run outside the tests: `python -m tests.studies.NAME`."""
