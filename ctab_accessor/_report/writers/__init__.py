"""A thin writer for each format. Each takes a `Document`, and keeps its labels as text."""
