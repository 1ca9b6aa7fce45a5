"""Scripted and learning generator agents."""

from bineq_agents.scripted import BestResponse, Follow, Random

__all__ = ["BestResponse", "Follow", "Random"]
