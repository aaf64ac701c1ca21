"""Both flanks against a sum over every matching, written out in full."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from scr_core.base.errors import EstimationError
from scr_core.models.flanks.matching import Matchings, belief_propagation, exact
from scr_core.models.replicas import simulate_replicas
from scr_core.simulation.collars import simulate_fixes
from scr_core.survey import Animals, Detections, Detectors, Effort, Session, Survey
from scr_core.survey.survey import BOTH, LEFT, RIGHT
from tests.models import naive
from tests.models.surveys import ragged_habitat, somewhere
from tests.models.test_every_path import assert_paths_agree

HABITAT = ragged_habitat(spacing=70)


def matchings(pairs):
    """Every subset of the pairs in which no side stands twice."""
    if not pairs:
        yield ()
        return
    (left, right), *rest = pairs
    yield from matchings(rest)
    for others in matchings([pair for pair in rest if pair[0] != left and pair[1] != right]):
        yield ((left, right), *others)


def two_sided(kind, linked_otherwise):
    """Animal 0 was photographed from both sides at once. The last three are right sides, which the rule drops."""
    rng, sides = np.random.default_rng(3), [BOTH] * (1 + linked_otherwise) + [LEFT] * 3 + [RIGHT] * 3
    cameras = rng.choice([1.0, 2.0, 2.0], (6, 4))
    cameras[0] = 2
    rows = {(0, 0, 1, BOTH)}
    for animal, side in enumerate(sides):
        rows |= {
            (animal, rng.integers(6), rng.integers(4), flank)
            for flank in ([LEFT, RIGHT] if side == BOTH else [side] * 2)
        }
    animal, detector, occasion, flank = np.array(sorted(rows)).T.copy()
    seen, effort = Detections(animal, detector, occasion, flank=flank), Effort.from_table(cameras)
    detectors = Detectors(tuple("abcdef"), rng.uniform(0, 300, (6, 2)))
    session = Session("1", detectors, effort, seen, paired_effort=1.0 * (effort.amount == 2))
    sex = np.array([0] * (1 + linked_otherwise) + [0, 1, -1, 0, -1, 1])
    animals = replace(Animals.living(tuple(map(str, range(len(sides)))), sex), side=np.array(sides))
    kept = replace(session, detections=seen.where(animal < len(sides) - 3), paired_effort=None)
    own = Animals.living(animals.ids[:-3], sex[:-3])
    return Survey(kind, own, (kept,), by_flank=Survey(kind, animals, (session,)))


def twin(likelihood, theta):
    """The log-likelihood, and the probability of each matching."""
    survey, reported, mask = likelihood.survey.by_flank, naive.Reported(likelihood, theta), HABITAT.mask
    (session,), side, sex = survey.sessions, survey.animals.side, survey.animals.sex
    seen, cameras, centres = session.detections, session.effort.table(), naive.centres(reported, mask, "")
    distance = np.linalg.norm(session.detectors.xy[:, None] - mask.xy, axis=2)

    def chances(animals, facts):
        curve, total = np.exp(-(distance**2) / (2 * reported.get("sigma", "", facts) ** 2)), 0.0
        for flank, name, effort in (
            (LEFT, "single", cameras),
            (RIGHT, "single", cameras),
            (BOTH, "both", cameras == 2),
        ):
            rate = reported.get("lambda0", "", [f"flank={name}"]) * effort[:, :, None] * curve[:, None]
            for animal in animals:
                if survey.animals.death_session[animal] == 0:
                    rate[:, survey.animals.death_occasion[animal] + 1 :] = 0
            total = total - rate.sum(axis=(0, 1))
            for row in np.flatnonzero(np.isin(seen.animal, animals) & (seen.flank == flank)):
                own = rate[seen.detector[row], seen.occasion[row]]
                total = total + np.log(own if survey.detector_type == "count" else np.expm1(own))
        return np.exp(total)

    def log_f(*animals):
        known = set(sex[list(animals)]) - {-1}
        classes = [c for c in reported.classes() if all(naive.possible(survey, a, c[0]) for a in animals)]
        value = sum(share * centres @ chances(animals, facts) for facts, share in classes) * (len(known) < 2)
        if len(reported.classes()) == 1 and len(animals) == 2 and (sex[list(animals)] >= 0).all():
            value /= (sex == sex[animals[0]]).sum() / (sex >= 0).sum()
        return np.log(value + 1e-300)

    linked, everyone = reported.get("linked"), range(len(side))
    pairs = [(a, b) for a in everyone for b in everyone if (side[a], side[b]) == (LEFT, RIGHT)]
    logs = {key: log_f(*key) for key in [*pairs, *((animal,) for animal in everyone)]}
    terms = {
        matching: sum(logs[pair] + np.log(1 - (linked or 0)) for pair in matching)
        + sum(logs[(animal,)] for animal in everyone if not np.isin(animal, matching))
        for matching in matchings(pairs)
    }
    total = logsumexp(list(terms.values()))
    detected = sum(share * centres @ (1 - chances([], facts)) for facts, share in reported.classes())
    others = ((side == BOTH).sum() - 1) * np.log(linked or 1) - detected - naive.gammaln(len(side) + 1)
    return total + others, {matching: np.exp(value - total) for matching, value in terms.items()}


@pytest.mark.parametrize(("sigma", "linked_otherwise"), [("~ 1", 0), ("~ sex", 1), ("~ 1", 3)])
@pytest.mark.parametrize("kind", ["proximity", "count"])
def test_the_likelihood_sums_over_every_matching(kind, sigma, linked_otherwise):
    likelihood, theta = somewhere(two_sided(kind, linked_otherwise), HABITAT, flanks="joint", sigma=sigma)
    value, chances = twin(likelihood, theta)
    assert ("linked" in likelihood.names) == (linked_otherwise == 3)
    assert assert_paths_agree(likelihood, theta) == pytest.approx(value, abs=1e-6)
    pairs = likelihood.blocks[0].pairs(theta)
    assert len(pairs) == 7
    for pair in pairs:
        wanted = sum(chance for matching, chance in chances.items() if (pair.left, pair.right) in matching)
        assert pair.probability == pytest.approx(wanted, abs=1e-7)
    (state,), sides = likelihood.states(theta), 7 + linked_otherwise
    never = (likelihood.expected_centres(theta, 0) * (1 - likelihood.p_detected(theta, 0))).sum()
    animals = sides - sum(pair.probability for pair in pairs) + never
    assert state.membership[:, :, 0].sum(axis=1) == pytest.approx(np.ones(sides - 3))
    assert state.seen.sum() + state.missed.sum() == pytest.approx(animals)
    rng, thetas = np.random.default_rng(0), np.tile(theta, (2000, 1))
    if sigma == "~ 1":
        summary = np.tile(likelihood.evaluate_many(thetas[:1])[1][0], (2000, 1))
        assert likelihood.blocks[0].count_from(summary, rng).mean() == pytest.approx(animals, rel=0.02)


@pytest.mark.parametrize("early", [0, 1])
def test_an_animal_that_died_could_show_either_side_until_its_last_occasion(early):
    survey, last = two_sided("proximity", 0), 3 - early
    sides, (session,) = survey.by_flank, survey.by_flank.sessions
    seen, dead = session.detections, np.arange(len(sides.animals)) == 0
    session = replace(session, detections=seen.where((seen.animal > 0) | (seen.occasion <= last)))
    animals = replace(sides.animals, death_session=dead - 1, death_occasion=dead * last)
    survey = replace(survey, by_flank=replace(sides, animals=animals, sessions=(session,)))
    likelihood, theta = somewhere(survey, HABITAT, flanks="joint")
    assert assert_paths_agree(likelihood, theta) == pytest.approx(twin(likelihood, theta)[0], abs=1e-6)


@pytest.mark.parametrize("collar", [False, True])
def test_the_kernel_for_large_surveys_agrees_and_a_collared_animal_has_no_partner(collar, monkeypatch):
    survey, settings = two_sided("proximity", 1), {"flanks": "joint", "sigma": "~ sex"}
    if collar:
        fixes = simulate_fixes(
            np.random.default_rng(0), np.full((1, 2), 150.0), 70, np.arange(5.0), animal=np.array([2])
        )
        survey = replace(survey, sessions=(replace(survey.sessions[0], fixes=fixes),))
        settings["telemetry"] = "independent"
    likelihood, theta = somewhere(survey, HABITAT, **settings)
    value = assert_paths_agree(likelihood, theta)
    assert (2 in {pair.left for pair in likelihood.blocks[0].pairs(theta)}) != collar
    monkeypatch.setattr("scr_core.models.flanks.session.MOST_AT_ONCE", 0)
    assert assert_paths_agree(likelihood, theta) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_SIDES", "has 3 animals"), ("MOST_PAIRS", "has 7 pairs")]
)
def test_too_many_flanks_are_refused(limit, message, monkeypatch):
    monkeypatch.setattr(f"scr_core.models.flanks.session.{limit}", 2)
    with pytest.raises(EstimationError, match=f"{message}.*at most 2. Divide"):
        somewhere(two_sided("proximity", 0), HABITAT, flanks="joint")


def test_simulated_surveys_keep_what_the_rule_would():
    likelihood, theta = somewhere(two_sided("proximity", 0), HABITAT, flanks="joint")
    (seen,) = simulate_replicas(likelihood, theta, np.random.default_rng(0), lambda _: None, 500).detections
    assert len(seen) > 200 and seen.occasion.max() == 3
    assert len(np.unique([seen.animal, seen.detector, seen.occasion], axis=1).T) == len(seen)


def random_pairs(size, share, seed):
    rng = np.random.default_rng(seed)
    left, right = np.nonzero((rng.random((size, size - 1)) < share) | np.eye(size, size - 1, dtype=bool))
    return left, right, rng.lognormal(0, 2, len(left))


def test_the_exact_sum_is_that_over_every_matching():
    left, right, weight = random_pairs(5, 0.7, 1)
    of = dict(zip(zip(left.tolist(), right.tolist(), strict=True), weight, strict=True))
    terms = {matching: np.prod([of[pair] for pair in matching]) for matching in matchings(list(of))}
    value, chance = exact(left, right, weight)
    assert value == pytest.approx(np.log(sum(terms.values())))
    assert chance == pytest.approx(
        [sum(w for m, w in terms.items() if pair in m) / np.exp(value) for pair in of]
    )


@pytest.mark.parametrize("seed", range(5))
def test_belief_propagation_is_near_the_exact_sum_and_has_its_own_gradient(seed):
    left, right, weight = random_pairs(13, 0.4, seed)
    (value, chance), (right_value, right_chance) = (
        f(left, right, weight) for f in (belief_propagation, exact)
    )
    assert chance.sum() == pytest.approx(right_chance.sum(), rel=0.02)
    assert np.abs(chance - right_chance).mean() < 0.02 and -0.1 * right_value < value - right_value <= 1e-9
    change = np.random.default_rng(seed).normal(size=len(weight)) * 1e-5
    ahead, behind = (belief_propagation(left, right, weight * np.exp(sign * change))[0] for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(chance @ change, rel=1e-4)


def test_belief_propagation_is_exact_on_a_chain_and_unconnected_parts_add_up():
    left, right = np.repeat(np.arange(40), 2)[1:], np.repeat(np.arange(40), 2)[:-1]
    weight, sums = np.random.default_rng(0).lognormal(0, 3, 79), [1.0, 1.0]
    for own in weight:
        sums.append(sums[-1] + own * sums[-2])
    both = Matchings(np.append(left, 100), np.append(right + 50, 101))
    assert both.sum(np.log(np.append(weight, 3)))[0] == pytest.approx(np.log(4 * sums[-1]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"baseline": "~ bk"}, "the term “bk”"),
        ({"distribution": "binomial"}, "Poisson number"),
        ({"spatial": False}, "closed spatial"),
    ],
)
def test_what_cannot_go_with_both_flanks(settings, message):
    with pytest.raises(EstimationError, match=message):
        somewhere(two_sided("proximity", 0), HABITAT, flanks="joint", **settings)
