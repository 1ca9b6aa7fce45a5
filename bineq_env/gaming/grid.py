"""The mark-ups to try on each cost."""

from bineq_env.data.unit import Markup
from bineq_env.envs.options import EnvOptions
from bineq_env.errors import InputError
from bineq_env.gaming.options import Grid

# The default grid, in shares of the largest mark-up allowed, or of the largest mark-down where negative.
_LEVELS = Grid(energy=(-1, -0.2, 0.1, 0.25, 0.5, 1), no_load=(-1, 1), startup=(-1, 1))
Axes = list[tuple[float, ...]]


def offer_grid(grid: Grid | None, options: EnvOptions) -> Axes:
    """The mark-ups to try on each cost, smallest first."""
    axes = []
    for cost, low, high in zip(Markup._fields, options.max_markdown, options.max_markup):
        shares = getattr(grid, cost) if grid else [x * (high if x > 0 else low) for x in getattr(_LEVELS, cost)]
        for share in shares:
            if not -low <= share <= high:
                raise InputError(
                    f"markups: {share:g} for {cost} is outside {-low:g} to {high:g}. "
                    "Change the grid, or `max_markup` and `max_markdown`."
                )
        axes.append(tuple(sorted({0.0, *shares}, key=lambda share: (abs(share), share))))
    return axes


def search_grid(grid: Grid | None, options: EnvOptions) -> Axes:
    """Wide limits stretch the default grid. A search keeps the small mark-ups too, since those often pay best."""
    axes = offer_grid(grid, options)
    if grid:
        return axes
    usual = zip(offer_grid(None, EnvOptions()), options.max_markdown, options.max_markup)
    small = [[share for share in shares if -low <= share <= high] for shares, low, high in usual]
    return [tuple(dict.fromkeys([*first, *axis])) for first, axis in zip(small, axes)]
