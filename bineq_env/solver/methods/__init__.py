"""The ways to find and to prove a commitment. `solver.policy` says which runs when."""
