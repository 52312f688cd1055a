"""Time the library against its alternatives, on real populations."""
