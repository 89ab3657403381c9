"""Results are weighted as in the use, and dependence that they show widens the interval."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import rng, write_program
from scipy import linalg, stats

import vvlib
from benchmarks.sampling import CASES, KINDS, dependent, in_order, lopsided, on_days
from vvlib.methods import _dependence

EXACT = {"responses": {"y": {"tolerance": 5}}, "simulation": {"randomness": "none"}}


def only_row(study):
    [row] = study.judge().responses["y"].conditions
    return row


def test_pooled_levels_count_alike():
    live = pd.DataFrame({"f": [*"aaaaaaaabb"], "y": rng().normal(50, 1, 10)})
    sim = pd.DataFrame({"f": ["a", "b"], "y": [50.0, 54.0]})
    keys = EXACT | {"factors": {"f": {"levels": ["a", "b"]}}, "judge_by": []}
    row = only_row(vvlib.load(keys, live=live, sim=sim))
    assert row.difference == pytest.approx(52 - live.groupby("f").y.mean().mean())
    assert row.n_independent == round(1 / (0.25 / 8 + 0.25 / 2))


@pytest.mark.parametrize(
    ("more", "share"), [({}, 0.25), ({"distribution": {"kind": "triangular", "mode": 0}}, 7 / 16)]
)
def test_a_band_counts_for_its_share_of_the_use(more, share):
    x = np.r_[np.linspace(0.1, 0.9, 6), 2, 3.5]
    table = pd.DataFrame({"x": x, "m": 50.0 - (x < 1), "p": 50.0})
    keys = EXACT | {"factors": {"x": {"range": [0, 4], "bands": [0, 1, 4], **more}}, "judge_by": []}
    keys["responses"] = {"y": {"live": "m", "sim": "p", "tolerance": 5}}
    assert only_row(vvlib.load(keys, table=table)).difference == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_the_effective_size_of_lopsided_trials(kind):
    assert only_row(lopsided(rng(), kind)).n_independent == 36


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("noise", "source", "column"),
    [(in_order(200, 0.7), "order", None), (on_days(15, 10, 0.6), "column", "day")],
)
def test_every_kind_allows_for_dependence(kind, noise, source, column):
    def hidden(draw):
        return noise(draw)[["z"]].sample(frac=1, random_state=2)

    study, alone = (dependent(rng(), kind, one) for one in (noise, hidden))
    shown, row = study.judge().to_dict()["responses"]["y"]["dependence"], only_row(study)
    assert (shown["source"], shown["column"]) == (source, column)
    assert row.n_independent < row.n_live / 2 and "may be alike" in row.reason
    scale = np.log if kind == "counts" else np.asarray
    widths = [np.ptp(scale([one.low, one.high])) for one in (row, only_row(alone))]
    assert widths[0] > 1.1 * widths[1]


def test_a_column_of_a_file_shows_dependence_unless_it_is_a_measurement(tmp_path):
    live = on_days(10, 6, 0.7)(rng()).assign(y=lambda t: (50 + t.z).round(1)).drop(columns="z")
    sim = pd.DataFrame({"y": [50.0]})

    def shown(name, frame):
        study = vvlib.load(write_program(tmp_path / name, EXACT, live=frame, sim=sim))
        return study.judge().responses["y"].dependence

    assert shown("days", live).column == "day"
    assert shown("feet", live.drop(columns="day").assign(feet=live.y * 3.28)) is None


def test_the_correlation_in_groups_is_that_of_a_mixed_model():
    data = on_days(12, 5, 0.5)(rng())
    mixed = sm.MixedLM(data.z, np.ones(60), data.day).fit()
    between = mixed.cov_re.iloc[0, 0]
    fit = _dependence.grouped(data.z.to_numpy(), np.zeros(60, int), data.day.to_numpy())
    assert fit.correlation == pytest.approx(between / (between + mixed.scale), abs=0.04)


def test_the_gain_in_order_is_that_of_the_restricted_likelihood():
    z = in_order(40, 0.6)(rng()).z.to_numpy()
    fit = _dependence.serial(z, np.zeros(40, int))

    def deviance(correlation):
        covariance = linalg.toeplitz(correlation ** np.arange(40))
        left = sm.GLS(z, np.ones(40), covariance).fit().ssr
        return (
            39 * np.log(left)
            + np.linalg.slogdet(covariance)[1]
            + np.log(np.linalg.inv(covariance).sum())
        )

    assert fit.gain == pytest.approx(deviance(0) - deviance(fit.correlation))


def test_a_requirement_is_weighted_as_in_the_use():
    live = pd.DataFrame({"f": ["a"] * 96 + ["b"] * 4, "y": np.r_[rng().normal(50, 1, 98), 60, 60]})
    response = {"tolerance": 5, "requirement": {"at_most": 55, "share": 0.9}}
    keys = {"responses": {"y": response}, "factors": {"f": {"levels": ["a", "b"]}}, "judge_by": []}
    status = vvlib.load(keys, live=live).requirement().to_dict()["y"]
    assert status["live"]["share"] == pytest.approx(0.75) and status["status"] != "met"


@pytest.mark.parametrize("case", CASES[:6], ids=lambda case: case.name)
def test_the_rate_agrees_with_its_limit(case):
    usable = sum(islice(case.outcomes(), 80))
    limit, side = (case.at_most, "greater") if case.at_most else (case.at_least, "less")
    assert stats.binomtest(usable, 80, limit, side).pvalue > 0.1
