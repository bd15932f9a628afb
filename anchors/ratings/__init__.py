"""Statistics of listening-test ratings."""
