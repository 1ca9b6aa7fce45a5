"""The optimisation models and the algorithms that solve them."""
