"""Checks of a clearing, written apart from the models that produce it."""
