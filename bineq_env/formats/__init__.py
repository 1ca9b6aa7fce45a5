"""Reading and writing scenario files."""

from bineq_env.formats.loading import bundled_scenarios, load_scenario
from bineq_env.formats.saving import save_scenario

__all__ = ["bundled_scenarios", "load_scenario", "save_scenario"]
