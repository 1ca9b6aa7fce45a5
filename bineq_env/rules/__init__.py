"""Market rules and their outcomes."""
