import numpy as np
import pandas as pd
import pytest
from helpers import close, judged, rng, said, verdicts, write_program
from scipy import stats

import vvlib
from benchmarks import emulators
from vvlib._base.errors import NotComputable
from vvlib.methods.uq import sensitivity, verification

EXACT = {"simulation": {"randomness": "none"}}


def over(response=None, **factors):
    factors = {name: f if isinstance(f, dict) else {"range": f} for name, f in factors.items()}
    return {
        **EXACT,
        "factors": factors,
        "judge_by": [],
        "responses": {"y": {"tolerance": 1, **(response or {})}},
    }


def about_y(program):
    return program.analyze().to_dict()["responses"]["y"]


def square(n=60):
    return pd.DataFrame(stats.qmc.LatinHypercube(2, rng=1).random(n), columns=["a", "b"])


def test_borehole():
    error, coverage, _ = emulators.Problem("Borehole").ours()
    assert error <= 0.004 and 0.7 <= coverage <= 0.92


def test_ishigami():
    assert emulators.sobol_error(0) <= 0.05


@pytest.mark.parametrize("unit", [1, 1e-6, 3600])
def test_a_factors_unit_changes_nothing(unit):
    x = np.arange(1000, 10_000, 1000)
    program = vvlib.load(
        over(x=[1000 * unit, 9000 * unit]), sim=pd.DataFrame({"x": x * unit, "y": 500 + x / 10})
    )
    found = program.emulate("y").predict(pd.DataFrame({"x": [1500 * unit]}))
    assert list(found) == ["mean", "low", "high"] and found["mean"][0] == pytest.approx(
        650, abs=0.1
    )


def test_a_failed_run_is_named_and_order_does_not_matter():
    sim = square(256).assign(run=range(1, 257), y=lambda f: f.a.mask(f.run == 77))
    found, shuffled = (
        vvlib.load(over(a=[0, 1], b=[0, 1]), sim=f).analyze().to_dict() for f in (sim, sim[::-1])
    )
    indices = found["responses"]["y"]["sensitivity"]
    assert "run 77" in said(found)
    assert indices["a"]["first"] == pytest.approx(1, abs=0.02) and indices["b"]["may_drop"]
    assert indices == shuffled["responses"]["y"]["sensitivity"]


def test_an_emulator_that_fails_gives_no_sensitivity_and_widens_the_verdict():
    sim = square(30).assign(y=rng().normal(size=30))
    found = about_y(vvlib.load(over(a=[0, 1], b=[0, 1]), sim=sim, live=sim[:20].assign(a=0.5)))
    assert not found["emulator"]["holds"] and found["sensitivity"] is None
    assert "emulator fails" in found["not_computed"]["sensitivity"]
    alone = stats.ttest_1samp(sim.y[:20], 0).confidence_interval(0.8)
    judged = found["conditions"][0]
    assert judged["high"] - judged["low"] > 1.2 * (alone.high - alone.low)


@pytest.mark.parametrize("random", [False, True])
def test_yes_no_emulators(random):
    sim = square(400)
    chance = 1 / (1 + np.exp(8 * (0.5 - sim.a)))
    sim["y"] = (chance > (rng().random(400) if random else 0.5)).astype(int)
    spec = {
        **over({"kind": "binary", "tolerance": 0.2}, a=[0, 1], b=[0, 1]),
        "simulation": {"randomness": "high" if random else "none"},
    }
    emulator = vvlib.load(spec, sim=sim).emulate()
    found = emulator.predict(pd.DataFrame({"a": [0.25, 0.75], "b": 0.5}))["mean"].tolist()
    assert emulator.holds and ("logistic" in emulator.fitted.kind) == random
    assert found == pytest.approx([0.12, 0.88] if random else [0, 1], abs=0.08)


def test_unmatched_results_are_judged_but_never_beyond_the_runs():
    assert emulators.unmatched(0, 1, 20) >= 0.8 and emulators.unmatched(2, 1, 20) <= 0.13
    x, at = np.linspace(0, 6.5, 20), np.linspace(0.1, 8.9, 36)
    live = pd.DataFrame({"x": at, "y": at + rng().normal(0, 0.2, 36)})
    found = judged(
        {**over(x=[0, 9]), "judge_by": ["x"]}, live=live, sim=pd.DataFrame({"x": x, "y": x})
    )
    assert verdicts(found) == [
        "within",
        "within",
        "inconclusive",
    ] and "beyond the simulated range" in said(found)


def test_the_emulators_error_widens_the_interval():
    draw, x, widths = rng(), np.linspace(0, 9, 200), []
    live = pd.DataFrame({"x": np.linspace(0.11, 8.8, 100), "y": draw.normal(0, 0.1, 100)})
    for sd in (0.01, 3):
        spec = {**over(x=[0, 9]), "simulation": {"randomness": "high"}}
        row = judged(spec, live=live, sim=pd.DataFrame({"x": x, "y": draw.normal(0, sd, 200)}))[
            "responses"
        ]["y"]["conditions"][0]
        widths.append(row["high"] - row["low"])
    assert widths[0] < 0.04 and widths[1] == pytest.approx(2 * 1.28 * 3 / 200**0.5, rel=0.3)


def test_the_difference_model_finds_where_the_tolerance_is_left():
    x = np.linspace(0, 8, 60)
    table = pd.DataFrame({"x": x, "y": rng().normal(0, 0.05, 60), "sim": x / 4})
    shares = about_y(vvlib.load(over({"live": "y", "sim": "sim"}, x=[0, 10]), table=table))[
        "difference_model"
    ]["shares"]
    assert [shares[key] for key in ("within", "outside", "untested")] == pytest.approx(
        [0.4, 0.4, 0.2], abs=0.04
    )


def test_sweeps_flag_a_jump_and_nothing_else():
    x = np.linspace(0, 10, 21)
    for step, jumps in ((0, []), (8, [[6.0, 6.5]])):
        sim = pd.DataFrame({"x": x, "y": np.exp(x / 4) + step * (x > 6.2)})
        assert about_y(vvlib.load(over(x=[0, 10]), sim=sim))["sweeps"][0]["jumps"] == jumps


def test_a_p_box_against_its_closed_form_and_along_a_chain(tmp_path):
    normal = {"range": [0, 1], "distribution": {"kind": "normal", "mean": 0.5, "sd": 0.1}}
    spec = over(
        {"requirement": {"at_most": 1.0}}, a=normal, b={"range": [0, 1], "interval": [0.3, 0.5]}
    )
    found = about_y(
        vvlib.load(write_program(tmp_path / "up", spec, sim=square().assign(y=lambda f: f.a + f.b)))
    )["propagation"]
    assert found["chance_of_meeting"] == pytest.approx(stats.norm.cdf([0, 2]), abs=0.011)
    assert found["quantiles"]["0.95"] == pytest.approx([0.9645, 1.1645], abs=0.003)
    fed = {"range": [0, 2], "distribution": {"kind": "output", "program": "../up", "response": "y"}}
    x = np.linspace(0, 2, 12)
    found = about_y(
        vvlib.load(
            write_program(tmp_path / "down", over(x=fed), sim=pd.DataFrame({"x": x, "y": 10 * x}))
        )
    )["propagation"]
    assert found["quantiles"]["0.5"] == pytest.approx([8, 10], abs=0.03)


def test_morris_and_failed_outputs():
    found = sensitivity.morris(lambda u: 3 * u[:, 0] - u[:, 1], 3, rng=rng())
    assert [one.mu_star for one in found] == close([3, 1, 0])
    with pytest.raises(NotComputable, match="failed"):
        sensitivity.sobol(lambda u: np.where(u[:, 0] > 0.999, np.nan, 1), 2, rng=rng())


def test_grids_at_uneven_ratios_and_the_budget():
    h = np.array([1, 1.5, 3.5])
    found = verification.grid_convergence(h, 7 + 0.1 * h**1.6)
    assert [found.order, found.extrapolated] == close([1.6, 7])
    assert [
        verification.grid_convergence([1, 2, 4], y).behaviour for y in ([1, 2, 1], [1, 3, 4])
    ] == ["oscillating", "diverging"]
    budget = verification.vv20_budget(1, u_numerical=1, u_input=2, u_data=2)
    assert (budget.low, budget.high) == (-5, 7)
