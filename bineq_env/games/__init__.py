"""Games whose players take yes/no and continuous decisions: exact quasi-equilibria and pure Nash equilibria.

The method is that of Huppmann and Siddiqui (2018), section 3.
"""

from bineq_env.errors import AuditError, BineqError, InputError, NoEquilibriumError, SolverError
from bineq_env.games.checking import Audit, audit
from bineq_env.games.outcome import Outcome, Ranking
from bineq_env.games.solving import rank, solve
from bineq_env.games.statement import Game, Player
from bineq_env.games.tables import from_table

__all__ = [
    "Audit",
    "AuditError",
    "BineqError",
    "Game",
    "InputError",
    "NoEquilibriumError",
    "Outcome",
    "Player",
    "Ranking",
    "SolverError",
    "audit",
    "from_table",
    "rank",
    "solve",
]
