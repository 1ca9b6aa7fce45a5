"""Methods work in steps, so that they can take turns and be stopped.

A step yields what it cost in *nominal seconds*: a count of its operations, at the speed of one ordinary core.
That does not depend on the machine, and so neither does a result without a time limit.
"""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")
Steps = Generator[float, None, Result]

NANOSECOND = 1e-9
EVALUATION_SECONDS = 2e-5  # of a commitment without ramps, per unit or node, and period
