"""One value for each model, whichever way it is worked out: by the slow twin, singly, in batches or while counting."""

from dataclasses import replace

import numpy as np
import pytest

from scr_core.analysis.quick import quick_fit
from scr_core.inference.bayes.target import Target
from scr_core.inference.ml import _Surface
from scr_core.inference.search import curvature_along, point_at
from scr_core.kernels.layout import aligned
from scr_core.kernels.plain import Plain, plain_histories, plain_unseen
from scr_core.models.build import build_model, is_plain
from scr_core.models.closed import ClosedSession
from scr_core.planning.running.shortcut import _visits
from scr_core.simulation import Detection, Layout, grid, simulate_closed
from scr_core.study import Model
from scr_core.survey import Habitat
from tests.models import naive
from tests.models.components import OneFix, PullOnSigma, Stretched, include
from tests.models.surveys import (
    described,
    of_several_kinds,
    ragged_habitat,
    random_survey,
    somewhere,
    two_sites,
)

TIMES = (2020, 2021, 2023.5)
TINY, SMALL = ragged_habitat(spacing=130, buffer=0), ragged_habitat(spacing=70)
MIXED = ("multi", "count", "proximity", "multi", "proximity", "count")
AGES = "a y s - y a s y"


TRIALS = {"counts": "binomial", "binomial_size": 5}


CLOSED = {
    "plain": (random_survey(), {}),
    "sexes and sessions": (random_survey("multi", TIMES), {"baseline": "~ sex + b", "density": "~ session"}),
    "binomial number": (random_survey(), {"distribution": "binomial", "density": "~ height"}),
    "a shoulder": (random_survey("multi"), {"detection": "hazard_rate", "baseline": "~ t + lure"}),
    "three ages": (described(random_survey("count"), age=AGES), {"sigma": "~ age", "baseline": "~ sex"}),
    "ages that change": (
        described(random_survey("count", TIMES[:2]), age="ya y- sa -s yy aa ss -y"),
        {"sigma": "~ age", "density": "~ age + session"},
    ),
    "binomial counts": (random_survey("count"), {"detection": "half_normal", "baseline": "~ bk", **TRIALS}),
    "negative binomial": (
        random_survey("count"),
        {"counts": "negative_binomial", "baseline": "~ bk + B + t"},
    ),
    "several kinds": (of_several_kinds(random_survey("count"), MIXED), {"baseline": "~ trail + bk + B"}),
    "several kinds, binomial": (of_several_kinds(random_survey("count"), MIXED), TRIALS),
}
OPEN = {
    "walk": (
        random_survey("proximity", TIMES),
        {"kind": "jolly_seber", "movement": "walk", "sigma": "~ sex"},
    ),
    "cjs": (random_survey("multi", TIMES), {"kind": "cjs", "baseline": "~ B + Bk"}),
    "stay or move": (
        random_survey("proximity", TIMES),
        {"kind": "jolly_seber", "movement": "walk", "step": "stay_or_move", "step_size": "~ sex"},
    ),
    "transients": (random_survey("count", TIMES), {"kind": "cjs", "movement": "walk", "transients": True}),
    "open ages": (
        described(random_survey("count", TIMES), age=AGES),
        {"kind": "jolly_seber", "survival": "~ age"},
    ),
    "open bursts": (random_survey("count", TIMES), {"kind": "cjs", "counts": "negative_binomial"}),
    "open kinds": (of_several_kinds(random_survey("count", TIMES), MIXED), {"kind": "jolly_seber", **TRIALS}),
}
ADDED = {"nothing": (), "a term": (PullOnSigma,), "a term per cell": (OneFix,), "a distance": (Stretched,)}


def twin(likelihood, theta):
    slow = naive.open_population if likelihood.spec.is_open else naive.closed
    value = slow(likelihood.survey, likelihood.habitat, likelihood.spec, naive.Reported(likelihood, theta))
    return value + (pull.log_likelihood(theta, None) if (pull := likelihood.find(PullOnSigma)) else 0)


def assert_paths_agree(likelihood, theta):
    value, gradient = likelihood.evaluate(theta)
    thetas = np.vstack([theta, theta + 0.1, np.full(len(theta), 500.0)])
    singly = [likelihood.evaluate(each, gradient=False)[0] for each in thetas]
    assert np.isfinite(value) and singly[0] == value and singly[2] == -np.inf
    for rng in (None, np.random.default_rng(0)):
        assert likelihood.evaluate_many(thetas, rng)[0] == pytest.approx(singly, rel=1e-11)
    differences = naive.gradient(lambda at: likelihood.evaluate(at, gradient=False)[0], theta)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)
    return value


@pytest.mark.parametrize("added", ADDED)
@pytest.mark.parametrize("name", [*CLOSED, *OPEN])
def test_every_path_gives_the_same_value(name, added, monkeypatch):
    include(monkeypatch, *ADDED[added])
    survey, settings = (CLOSED | OPEN)[name]
    likelihood, theta = somewhere(survey, TINY if name in OPEN else SMALL, **settings)
    theta[likelihood.density.predictor.span][:1] += 1
    assert assert_paths_agree(likelihood, theta) == pytest.approx(twin(likelihood, theta), abs=1e-6)


def test_a_step_with_a_long_tail():
    settings = {"kind": "jolly_seber", "movement": "walk", "step": "laplace"}
    likelihood, theta = somewhere(random_survey("proximity", TIMES), TINY, **settings)
    assert assert_paths_agree(likelihood, theta) == pytest.approx(twin(likelihood, theta), abs=0.03)


def test_animals_grow_through_their_ages_and_skip_one_over_a_missed_year():
    survey = described(random_survey("proximity", (2020, 2021, 2023)), age="y-- s-- y-- a-- y-- -y- -s- --y")
    settings = {
        "kind": "jolly_seber",
        "movement": "walk",
        "survival": "~ age",
        "step_size": "~ age",
        "ages": tuple("ysa"),
    }
    likelihood, theta = somewhere(survey, TINY, **settings)
    assert_paths_agree(likelihood, theta)
    ages = [state.membership[list(state.animals).index(2), :, 0] for state in likelihood.states(theta)]
    np.testing.assert_allclose([own / own.sum() for own in ages], np.eye(3), atol=1e-9)


def test_k_as_secr_fits_it():
    assert_paths_agree(*somewhere(random_survey("multi", TIMES), SMALL, baseline="~ k * sex", sigma="~ k"))


def test_cameras_beside_searched_areas():
    survey = of_several_kinds(
        random_survey("count"), ("area", "proximity", "area", "multi", "count", "multi")
    )
    likelihood, theta = somewhere(survey, SMALL, baseline="~ trail + b")
    assert assert_paths_agree(likelihood, theta) == pytest.approx(twin(likelihood, theta), abs=0.01)


@pytest.mark.parametrize("movement", ["constant", "independent", "walk"])
@pytest.mark.parametrize("kind", ["jolly_seber", "cjs"])
def test_a_class_that_changes_in_an_open_model(kind, movement):
    survey = random_survey("proximity", TIMES)
    survey = replace(survey, animals=survey.animals.living(survey.animals.ids, survey.animals.sex))
    survey = described(survey, age="ys- y-- ysa sa- y-a -y- -aa --y")
    settings = {"kind": kind, "movement": movement, "survival": "~ age", "sigma": "~ age"}
    likelihood, theta = somewhere(survey, TINY, **settings)
    value = assert_paths_agree(likelihood, theta)
    assert_paths_agree(
        *somewhere(
            described(random_survey("count", TIMES), age="ys- y-- ysa sa- y-a -y- -aa --y"),
            TINY,
            **settings,
            baseline="~ sex",
        )
    )
    if (kind, movement) == ("jolly_seber", "constant"):
        reported = naive.Reported(likelihood, theta)
        assert value == pytest.approx(
            naive.changing_classes(survey, TINY.mask, likelihood.spec, reported, "age", "asy")
        )
        for state, session in zip(likelihood.states(theta), survey.sessions, strict=True):
            assert state.expected[0].sum() == pytest.approx(
                reported.get("abundance", session.label, ["age=a"])
            )


@pytest.mark.parametrize("movement", ["independent", "walk"])
def test_a_density_for_each_sex_in_an_open_model(movement):
    survey, settings = random_survey("proximity", TIMES), {"kind": "jolly_seber", "movement": movement}
    assert_paths_agree(*somewhere(survey, TINY, density="~ sex * height", sigma="~ sex", **settings))
    fits = [
        quick_fit(survey, SMALL, Model(name="m", baseline="~ sex", density=density, **settings)).fit
        for density in ("~ sex", "~ 1")
    ]
    assert fits[0].log_likelihood == pytest.approx(fits[1].log_likelihood, abs=1e-3)


@pytest.mark.parametrize("kind", ["closed", "jolly_seber", "cjs"])
def test_sites_are_independent_and_have_their_own_masks(kind):
    (survey, *alone), masks = two_sites(), (TINY, ragged_habitat(90, 100))
    habitat = Habitat.of_sites(
        [replace(own, site=name) for own, name in zip(masks, "AB", strict=True)],
        [s.site for s in survey.sessions],
    )
    settings = {"kind": kind, "sigma": "~ sex", "movement": "constant" if kind == "closed" else "walk"}
    likelihood, theta = somewhere(survey, habitat, **settings)
    parts = [build_model(own, mask, likelihood.spec) for own, mask in zip(alone, masks, strict=True)]
    if kind != "closed":  # Only at the first site was an animal found dead.
        theta[-1] = -40
        parts[0].terms.pop(0), likelihood.terms.pop(0)
    apart = sum(part.evaluate(theta[: len(part.names)])[0] for part in parts)
    assert assert_paths_agree(likelihood, theta) == pytest.approx(apart, abs=1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        {"density": "~ site * year + height", "sigma": "~ sex", "baseline": "~ site"},
        {
            "kind": "jolly_seber",
            "density": "~ site",
            "survival": "~ site",
            "recruitment": "~ site",
            "sigma": "~ site",
        },
    ],
    ids=str,
)
def test_the_hessian_block_by_block_is_the_whole_one(settings, monkeypatch):
    likelihood, theta = somewhere(two_sites()[0], SMALL, **settings)
    surface = _Surface(likelihood, lambda: None, None)
    at = point_at(surface, theta)
    assert all(len(block.directions) + 1 < len(theta) for block in likelihood.blocks)
    central = curvature_along(surface, at, np.eye(len(theta)))
    np.testing.assert_allclose(surface.information(at), central, rtol=1e-4, atol=1e-3)  # Forward differences.
    values, vectors = np.linalg.eigh(surface.information(at))
    monkeypatch.setattr("scr_core.inference.ml.WEAK", values[3:5].mean())
    weak = vectors[:, :4].T
    values, vectors = surface.careful_information(at)
    np.testing.assert_allclose(weak @ (vectors * values) @ vectors.T, weak @ central, atol=1e-4)


@pytest.mark.parametrize("shape", ["half_normal", "hazard_half_normal"])
@pytest.mark.parametrize("kind", ["proximity", "count"])
def test_the_path_for_design_replicates_has_the_same_slopes(kind, shape):
    survey = random_survey(kind)
    survey = replace(survey, animals=survey.animals.living(survey.animals.ids))
    likelihood, theta = somewhere(survey, SMALL, detection=shape)
    assert is_plain(survey, SMALL, likelihood.spec)
    (session,), cells, probability = survey.sessions, likelihood.session_cells(0), shape == "half_normal"
    x, y = session.detectors.xy.T.copy()
    plain = Plain(
        cells.tiles,
        cells.area / cells.area.sum(),
        x,
        y,
        session.effort.per_detector(),
        probability,
        kind == "count",
    )
    a, precision, jets = (
        theta[1] - probability * np.logaddexp(0, theta[1]),
        np.exp(-2 * theta[2]),
        aligned(2, 6 * len(cells)),
    )
    missed, size = plain_unseen(plain, a, precision, jets), np.exp(theta[0]) * cells.area.sum()
    by_a, by_s, *_ = plain_histories(
        plain, _visits(session.detections, session.effort)[0], a, precision, jets
    )
    slopes = [
        len(session.animals) - size * (1 - missed[0]),
        (by_a + size * missed[1]) * (1 - probability * np.exp(a)),
        by_s + size * missed[2],
    ]
    np.testing.assert_allclose(slopes, likelihood.evaluate(theta)[1], rtol=1e-6)


@pytest.mark.parametrize("added", [PullOnSigma, OneFix, Stretched])
def test_that_path_is_not_taken_by_a_model_with_anything_more(added, monkeypatch):
    survey = random_survey("count")
    for settings in (
        {"baseline": "~ b"},
        {"counts": "binomial"},
        {"fixed": {"sigma": 9}},
        {"method": "bayes"},
    ):
        assert not is_plain(survey, SMALL, Model(name="m", **settings))
    include(monkeypatch, added)
    assert not is_plain(survey, SMALL, Model(name="m"))


def test_an_added_term_moves_the_bayesian_fit_as_it_does_the_other(monkeypatch):
    survey = simulate_closed(
        1, SMALL.mask, 100.0, Layout.of(grid(4, 4, 90, (150, 120)), 4), Detection(0.3, 80.0)
    )
    sampling = {"chains": 2, "effective_samples": 100}
    assert quick_fit(survey, SMALL, Model(name="m")).find("sigma").estimate > 70
    include(monkeypatch, PullOnSigma)
    ml, bayes = (
        quick_fit(survey, SMALL, Model(name="m", method=method, sampling=sampling)).find("sigma").estimate
        for method in ("ml", "bayes")
    )
    assert ml < 60 and bayes == pytest.approx(ml, rel=0.03)


def test_the_sampler_stops_if_a_fast_path_has_fallen_behind(monkeypatch):
    general = ClosedSession.log_likelihood
    monkeypatch.setattr(ClosedSession, "log_likelihood", lambda *arguments: general(*arguments) - 0.01)
    with pytest.raises(RuntimeError, match="its path for many points"):
        Target(build_model(random_survey(), SMALL, Model(name="m", method="bayes")), lambda: None)
