"""bineq."""
