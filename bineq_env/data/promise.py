"""What a rule guarantees of its outcomes."""

from typing import Literal, NamedTuple

Basis = Literal["deviation", "loss", "active-loss", "period-loss", "contract", "vcg", "nothing"]


class Promise(NamedTuple):
    """What a rule guarantees, and the audit holds it to. `pays` is what compensation equals, if that is known.

    With `covers_costs`, the prices alone pay a unit what it could have saved by staying off.
    """

    incentive_compatible: bool = False
    supports_dispatch: bool = False
    pays: Basis | None = None
    covers_costs: bool = False
