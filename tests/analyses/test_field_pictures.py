"""The pictures, the widget and the scores of a field."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES
from matplotlib.figure import Figure

import vvlib
from vvlib.analyses.fields.maps import cells


def field(live, sim, *names, **more):
    keys = {"kind": "field", "tolerance": 1, "measurement_sd": 0.1, **more}
    keys["coordinates"] = {name: {"unit": "m"} for name in names}
    program = {"simulation": {"randomness": "none"}, "responses": {"v": keys}}
    return vvlib.load(program, live=live, sim=sim)


def lattice(**levels):
    return pd.DataFrame(product(*levels.values()), columns=list(levels), dtype=float)


def drawn(result, panel=None):
    return result.plot(Figure().subplots(), panel=panel)


def marked(ax, marker):
    lines = [line for line in ax.lines if line.get_marker() == marker]
    return [tuple(point) for line in lines for point in line.get_xydata()]


@pytest.fixture(scope="module")
def plate():
    return vvlib.load(EXAMPLES / "plate")


@pytest.fixture(scope="module")
def holed():
    """The run stops short of x = 3, and one reading is far above it."""
    live, sim = lattice(z=[0, 1, 2], x=[0, 1, 2, 3]), lattice(z=[0, 2], x=[0, 2.5])
    live["v"] = np.where((live["x"] == 1) & (live["z"] == 2), 25, 10)
    return field(live, sim.assign(v=10), "z", "x", points="50%")


def test_scores_are_those_of_the_pairs(plate):
    stored = plate.analyze().to_dict()["responses"]["rise"]["skill"]["conditions"]
    assert len(stored) == len(plate.skill().to_frame()) == 2
    for scores in stored:
        pairs = plate.pairs().query("fan == @scores['factors']['fan']")
        means = pairs.groupby(["x", "y"])["difference"].mean()
        worst = means.abs().idxmax()
        assert scores["worst_at"] == dict(zip("xy", worst, strict=True))
        expected = {
            "bias": pairs["difference"].mean(),
            "rmse": np.sqrt((pairs["difference"] ** 2).mean()),
            "worst": means[worst],
            "hit_rate": (means.abs() <= 3).mean(),
            "factor_of_two": (pairs["sim"] / pairs["live"]).between(0.5, 2).mean(),
        }
        assert {key: scores[key] for key in expected} == pytest.approx(expected)


def test_a_point_that_is_not_reached_is_a_miss(holed):
    (scores,) = holed.skill()["v"].conditions
    assert (scores.n, scores.points, scores.worst) == (9, 12, pytest.approx(-15))
    assert (scores.hit_rate, scores.factor_of_two) == pytest.approx((8 / 12, 8 / 9))


def test_a_map_is_to_scale_and_marks_what_fails_or_is_not_reached(holed):
    result = holed.difference_bands()
    ax = drawn(result, "difference")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == ("x (m)", "z (m)", 1)
    assert marked(ax, "v") == [(1, 2)]
    assert marked(ax, "X") == [(3, 0), (3, 1), (3, 2)]
    assert len(ax.collections[0].get_array()) == 9
    assert {drawn(result, side).collections[0].get_clim() for side in ("live", "sim")} == {(10, 25)}


def test_no_cell_spans_a_gap_in_the_measurements():
    points = lattice(x=[0, 1, 2, 20, 21], y=[0, 1])
    edges = cells(points["x"].to_numpy(), points["y"].to_numpy())[..., 0]
    assert not ((edges.min(axis=1) < 19) & (edges.max(axis=1) > 3)).any()


@pytest.mark.parametrize(("name", "downward"), [("height", False), ("depth", True)])
def test_a_profile_stands_up_and_keeps_the_step_between_two_sensors(name, downward):
    live = pd.DataFrame({name: [0.5, 1, 3], "v": [5, 5, 9]})
    sim = pd.DataFrame({name: [0, 1.7, 1.7, 4], "v": [5, 5, 9, 9]})
    ax = drawn(field(live, sim, name).curves())
    assert (ax.get_ylabel(), ax.yaxis_inverted()) == (f"{name} (m)", downward)
    values, at = ax.lines[0].get_data()
    assert (at.min(), at.max()) == (0, 4)
    assert np.interp([1.69, 1.71], at, values) == pytest.approx([5, 9])


def test_a_volume_shows_its_worst_slice_first():
    live = lattice(x=range(4), y=range(4), z=range(3))
    study = field(live.assign(v=5.0 * (live["z"] == 1)), live.assign(v=0.0), "x", "y", "z")
    assert drawn(study.difference_bands()).get_title().startswith("z is 1 m")
    assert set(study.difference_bands(at={"x": 2.2}).to_frame()["x"]) == {2}


def test_the_worst_condition_is_first(plate):
    assert drawn(plate.difference_bands()).get_title().startswith("high")


@pytest.mark.parametrize("at", [{"w": 1}, {"x": "a"}, {"x": np.nan}, {"x": 1, "z": 1}, 3])
def test_a_slice_that_makes_no_sense_is_refused(holed, at):
    with pytest.raises(vvlib.InputError):
        holed.difference_bands(at=at)


def test_the_widget_shows_what_the_call_does(holed):
    _, at, times, picture = holed.widgets.field().children
    at.label, times.value = "z is 2 m", 2
    call = holed.explore(tolerance_times=2).difference_bands(at={"z": 2})._repr_html_()
    (figure,) = re.findall("<figure.*</figure>", call)
    assert figure in picture.value
    assert "Exploratory" in picture.value


def test_a_series_that_passes_on_a_share_is_not_said_to_fail():
    keys = {"kind": "series", "tolerance": 1, "measurement_sd": 0.1, "points": "80%"}
    program = {"simulation": {"randomness": "none"}, "responses": {"v": keys}}
    sim = pd.DataFrame({"t": np.arange(20.0), "v": 0.0})
    live = sim.assign(v=5.0 * sim["t"].isin([7, 8]))
    result = vvlib.load(program | {"data": {"time": "t"}}, live=live, sim=sim).difference_bands()
    assert "The criterion allows this" in str(result)
    assert result.to_frame()["band_low"].isna().all()


@pytest.mark.parametrize(
    ("study", "name", "expected", "at"),
    [
        ("pool_fire_field", "T", (-49.57, 117.1, 351.3), {"r": 14, "z": 2}),
        ("pool_fire_field", "w", (0.02723, 0.2003, 0.7123), {"r": 0, "z": 30}),
        ("room_fire_profiles", "rise", (-15.32, 33.28, -65.3), {"z": 0.97}),
    ],
)
def test_real_fires_have_the_scores_that_scipy_gives(real, study, name, expected, at):
    scores = vvlib.load(real / study).skill()[name].conditions[0]
    assert (scores.bias, scores.rmse, scores.worst) == pytest.approx(expected, rel=5e-4)
    assert scores.worst_at == at
