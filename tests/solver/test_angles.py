import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.formulations.angles import angle_basis


@pytest.mark.parametrize("seed", range(5))
def test_coordinates_give_the_flows_with_few_and_modest_terms(seed):
    random = np.random.default_rng(seed)
    scenario = be.synthetic_scenario(10, 60, 1, seed=seed)
    kept = [line for line in scenario.lines if random.random() < 0.8]  # which leaves islands
    lines = [line.replace(susceptance=random.choice([1, 1, -1]) * 10 ** random.uniform(0, 8)) for line in kept]
    network = be.Market.of(scenario.replace(lines=lines, angle_limit=0.5)).network
    basis, angles = angle_basis(network), random.normal(size=60) * ~network.is_reference
    values = [scale * (angles[node] - angles[anchor]) for node, anchor, scale in basis.coordinates]

    def evaluated(terms):
        return sum(factor * values[k] for k, factor in terms)

    assert len(values) == (~network.is_reference).sum()
    assert [evaluated(terms) for terms in basis.flows] == approx(network.flows(angles[:, None])[:, 0])
    assert [0.5 * evaluated(terms) / most for terms, most in basis.limits] == approx(angles[~network.is_reference])
    for terms in basis.flows:
        assert len(terms) <= 10 and max(abs(factor) for _, factor in terms) < 12
