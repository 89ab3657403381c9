import numpy as np
import pytest
from helpers import close, rng
from scipy import integrate, stats

from benchmarks.series import envelope_p, noise, oracle, varied_pairs
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods import series
from vvlib.methods.series.family import Family


def test_iso18571_agrees_with_the_public_implementation():
    for sim, live in varied_pairs(50):
        assert series.iso18571(sim, live).rating == pytest.approx(oracle(sim, live), abs=0.005)


def test_cora_by_hand():
    wave = np.sin(np.linspace(0, 2 * np.pi, 200))
    assert series.cora(wave, wave).rating == close(1)
    rating = series.cora(1.04 * wave, wave)
    assert [rating.corridor, rating.shape, rating.phase, rating.size] == close(
        [1, 1, 1, 1 / 1.04**2]
    )


def test_constant_and_empty_curves_say_why():
    with pytest.raises(NotComputable, match="constant"):
        series.iso18571(np.arange(20), np.ones(20))
    with pytest.raises(NotComputable, match="empty"):
        series.band([], [])
    with pytest.raises(InputError, match="must rise"):
        series.resample([0, 1, 1], [1, 2, 3], [0.5])


def test_a_change_of_rate_is_no_gap():
    times = np.r_[np.arange(0, 1, 0.01), np.arange(1, 20.0)]
    assert series.resample(times, times, [5.5]).tolist() == [5.5]


@pytest.mark.parametrize("case", [(20, 1, False, 0), (50, 4, True, 0), (30, 4, False, 1)])
def test_envelope_holds_its_error_rate(case):
    p = envelope_p(*case, 1000)
    assert 0.16 < np.mean(p <= 0.2) < 0.235
    assert np.mean(p <= 0.05) < 0.07


def test_envelope_is_joint_over_live_runs():
    draw = rng()
    runs = noise(draw, 100, 60)
    assert series.envelope(runs, 1.5 + noise(draw, 8, 60), rng=draw).p_value < 0.01
    p = [
        series.envelope(noise(draw, 20, 30), noise(draw, 4, 30), rng=draw).p_value
        for _ in range(400)
    ]
    assert 0.15 < np.mean(np.array(p) <= 0.2) < 0.25


def test_leave_one_out_equals_leaving_one_out():
    runs = noise(rng(), 25, 40) + noise(rng(2), 25, 40, rough=True)
    quick = Family(runs).scores(None)
    for k in range(25):
        slow = Family(np.delete(runs, k, 0)).scores(runs[[k]])
        for key in ("largest", "mean_square", "band", "area", "extrema", "extrema_p"):
            assert quick[key][k] == close(slow[key][0]), key


def test_apl_tests_by_hand():
    runs = np.outer([-1, 0, 1], np.ones(20))
    live = np.r_[np.full(3, 3.5), np.zeros(17)]
    assert series.band(runs, live).scores == (0.15,)
    assert (
        series.band(runs, live).in_family
        == series.area_outside(runs, 9 * live).in_family
        == (False,)
    )
    assert series.extrema(runs, live).scores[0] == close(0.15 / 0.5)
    assert 1 - series.extrema_p(runs, live).scores[0] == close(stats.binom.sf(2, 20, 0.5))


def test_evaluation_counts_and_a_users_method():
    draw = rng()
    scenarios = [{"y": shift + noise(draw, 40, 30)} for shift in (0, 8)]
    scores = series.evaluate(
        scenarios,
        alpha=0.05,
        methods={"mine": lambda sim, live: bool(abs(live.mean() - sim.mean()) < 4)},
    )
    mine, envelope = scores["mine"][""], scores["envelope"][""]
    assert (mine.true_positive, mine.false_positive, mine.accuracy) == (80, 0, 1)
    assert (envelope.false_negative, envelope.true_negative) == (4, 80)


def test_divergences_agree_with_integration():
    divergences = series.metrics([1, 1], [0, 0], sim_sd=2, live_sd=1).values
    x = np.linspace(-25, 25, 200_001)
    f, g = stats.norm.pdf(x), stats.norm.pdf(x, 1, 2)
    area = {
        "kullback_leibler": f * np.log(f / g),
        "symmetrized_divergence": (f - g) * np.log(f / g),
        "jensen_shannon": (f * np.log(2 * f / (f + g)) + g * np.log(2 * g / (f + g))) / 2,
        "total_variation": np.abs(f - g) / 2,
    }
    for name, values in area.items():
        assert divergences[name] == close(integrate.trapezoid(values, x), 1e-3), name
    assert divergences["hellinger"] ** 2 == close(1 - integrate.trapezoid(np.sqrt(f * g), x))
    assert divergences["kolmogorov_smirnov"] == close(
        np.abs(stats.norm.cdf(x) - stats.norm.cdf(x, 1, 2)).max()
    )


def test_exact_metrics_by_hand():
    distances = series.metrics([2, 4, 6], [1, 2, 3], live_covariance=np.eye(3))
    wanted = {
        "rms": (14 / 3) ** 0.5,
        "minkowski": 6,
        "sprague_geers_magnitude": 1,
        "moravec": 0.4,
        "peak_error": 3,
        "mahalanobis": 14**0.5,
    }
    wanted |= {
        "simple_cross_correlation": 1,
        "zero_mean_squared_distance": 0.5,
        "index_of_agreement": 1 - 14 / 30,
    }
    assert {name: distances.values[name] for name in wanted} == pytest.approx(wanted)
    assert "both sides" in distances.not_offered["hellinger"]


def test_functional_methods_recover_what_was_planted():
    draw, t = rng(), np.linspace(0, 1, 100)
    shape = np.sin(np.pi * t)
    noisy = shape + 0.2 * draw.standard_normal(100)
    assert np.abs(series.smooth(noisy) - shape).mean() < 0.4 * np.abs(noisy - shape).mean()
    runs = np.outer(draw.standard_normal(80), shape) + 0.01 * draw.standard_normal((80, 100))
    components = series.fpca(runs, 5 * shape)
    assert components.explained[0] > 0.99 and components.live_scores[0, 0] == pytest.approx(
        5, rel=0.2
    )
    x = np.column_stack([np.ones(20), np.arange(20) % 2])
    fit = series.functional_regression(
        np.outer(x[:, 1], shape) + 0.1 * noise(draw, 20, 100), x, rng=draw
    )
    assert fit.p_value < 0.01 and np.abs(fit.coefficients[1] - shape).max() < 0.15
    p = [
        series.mean_curves(noise(draw, 15, 20), noise(draw, 4, 20), rng=draw, resamples=99).p_value
        for _ in range(500)
    ]
    assert 0.15 < np.mean(np.array(p) <= 0.2) < 0.25
