import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from pytest import approx

import bineq_env as be
from bineq_env import plots
from bineq_env.plots import canvas
from bineq_env.plots.operation import balance
from tests.plots.test_plots import texts
from tests.rules.shown import evening, most, secure

pytestmark = [
    pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning"),
    pytest.mark.filterwarnings("error:constrained_layout"),
]


def steps(axes):
    """The height of each band that is drawn, and the values of each line."""
    drawn = [patch.get_data() for patch in axes.patches]
    return [(step.values - (0 if step.baseline is None else step.baseline)).tolist() for step in drawn]


def test_the_stack_adds_up_with_storage():
    *bands, served = steps(plots.dispatch(be.clear(evening(), "make-whole")).axes[0])
    assert bands == [[60, 90], [0, 14], [0, 16], [-20, 0]] and served == [40, 120]


def test_the_stack_adds_up_with_losses_and_injections():
    bands, served = balance(be.clear(secure(), "make-whole").to_dict())
    expected = {"cheap": 80, "local": 17, "link losses": -2, "net fixed injections": 5}
    assert {name: mw.item() for name, _, mw in bands} == expected and served.tolist() == [100]


def test_an_earlier_release_s_outcome_is_drawn():
    stored = json.loads((Path(__file__).parents[1] / "stored/format-1/outcome.json").read_text())
    *bands, served = steps(plots.dispatch(stored).axes[0])
    assert len(bands) == 5 and np.sum(bands, axis=0) == approx(served)
    with pytest.raises(be.InputError, match="has no storage"):
        plots.storage(stored)


def test_holdings_and_shortfall_reach_the_requirement():
    held, price = plots.reserves(be.clear(most(), "make-whole")).axes
    assert steps(held) == [[44], [100], [6], [150]] and steps(price) == [[5]]
    held = plots.reserves(be.clear(evening(), "make-whole")).axes[0]
    assert steps(held) == [[10, 10], [0, 5], [10, 15]] and to_hex(held.patches[1].get_facecolor()) == canvas.RED


def test_many_stores_are_summed():
    document = be.clear(evening(), "make-whole").to_dict()
    assert plots.storage(document).axes[0].lines[0].get_ydata().tolist() == [0, 8, 0]
    document["storage"] = dict.fromkeys("abcdef", document["storage"]["battery"])
    figure = plots.storage(document)
    assert len(figure.axes) == 8 and figure.axes[0].lines[0].get_ydata().tolist() == [0, 48, 0]


def test_a_line_that_binds_only_after_an_outage_looks_different():
    tight = plots.network(be.clear(secure(), "make-whole")).axes[0].collections[1]
    assert list(map(to_hex, tight.get_colors())) == [canvas.PURPLE, canvas.RED]
    north, cable = tight.get_segments()
    assert (north[1] != cable[1]).any()  # they join the same nodes


def test_names_of_products_and_stores_stay_text():
    document = be.clear(evening(r"$\frac$", "_<b>$x$"), "make-whole").to_dict()
    assert r"$\frac$: held" in texts(plots.reserves(document)) and "_<b>$x$: level" in texts(plots.storage(document))
