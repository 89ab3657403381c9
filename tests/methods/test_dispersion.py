import numpy as np
import pytest

from vvlib.methods.dispersion import scatter_ratio


@pytest.mark.parametrize("left", [0, 1e-9, 1e-5])
@pytest.mark.parametrize(("flat", "sd"), [(1, 0.25), (8, 0.25), (1, 1)])
def test_points_whose_runs_are_alike_do_not_hide_the_others(flat, sd, left):
    rng, point = np.random.default_rng(3), np.arange(80)
    sim, live = rng.normal(5, sd, (80, 6)), rng.normal(5, 1, 80)
    at = {"sim_point": np.repeat(point, 6), "live_point": point, "confidence": 0.8, "rng": rng}
    before = scatter_ratio(sim.ravel(), live, **at)
    sim[:flat] = 5 + left * (sim[:flat] - 5)
    assert scatter_ratio(sim.ravel(), live, **at).ratio == pytest.approx(before.ratio, rel=0.25)
