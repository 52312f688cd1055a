"""The public methods: signatures and docstrings, written once for every container."""
