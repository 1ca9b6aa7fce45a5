"""Scripted and learning generator agents. Training with Stable-Baselines3 is in `bineq_agents.rl`."""

from bineq_agents.equilibrium import EquilibriumPlay
from bineq_agents.fictitious_play import FictitiousPlay
from bineq_agents.policy import Policy
from bineq_agents.q_learning import QLearning
from bineq_agents.reinforcement import Bandit, RothErev
from bineq_agents.scripted import BestResponse, Follow, Random
from bineq_agents.strategic import Anticipating, Farmer

__all__ = [
    "Anticipating",
    "Bandit",
    "BestResponse",
    "EquilibriumPlay",
    "Farmer",
    "FictitiousPlay",
    "Follow",
    "Policy",
    "QLearning",
    "Random",
    "RothErev",
]
