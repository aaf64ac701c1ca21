"""A design that promises no more than its pilot gave, and owns up to what nobody told it."""

import numpy as np
import pytest
import shapely

from scr_core import InputError, Study, run_study
from scr_core.planning.answering.kept import kept_answers, with_answer
from scr_core.planning.answering.wording import cost_items
from scr_core.planning.running.trial import Trials
from scr_core.planning.scenarios.plan import make_plan, preview
from scr_core.planning.settings.design import Case, Design
from scr_core.planning.settings.file import load_design, save_design, shipped_design
from scr_core.planning.settings.pilot import with_pilot
from scr_core.planning.settings.unevenness import animal_factors, expected_c_hat, spread_for
from tests.planning.builders import answered, example, row_of, scenario_of

CLOSED = {"survival": 1, "breeding_share": 0}


def test_the_formula_for_c_hat_agrees_with_simulation():
    design = example(replicates=60, detector_spread=1.0, density_per_100km2=20, trap_rate=15, **CLOSED)
    row, expected = row_of(answered(design)), scenario_of(design).expected
    animals = (expected.animals + expected.spatial_recaptures) / 64
    c_hat = expected_c_hat(1.0, animals, 60 * design.species.hazard(1))
    assert c_hat > 2 and row.mean_c_hat == pytest.approx(c_hat, rel=0.2)
    assert spread_for(c_hat, animals, 60 * design.species.hazard(1)) == pytest.approx(1.0, abs=0.01)
    assert row.advised_cv == pytest.approx(row.cv * np.sqrt(row.mean_c_hat), rel=0.05)


def test_animals_differ_as_much_as_asked():
    factors = animal_factors(0.8)
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.8), abs=0.005)
    counts = []
    for spread in (0, 0.8):
        design = example(
            animal_spread=spread, density_per_100km2=40, trap_rate=60, detector_type="count", **CLOSED
        )
        trial = Trials(scenario_of(design)).draw(0)
        inner = np.abs(trial.populations[0].xy).max(axis=1) < 6000
        counts.append(np.bincount(trial.seen[0].animal, minlength=len(inner))[inner])
    assert counts[0].std() / counts[0].mean() < 0.45 < 0.65 < counts[1].std() / counts[1].mean()


def test_each_replicate_draws_from_what_is_uncertain():
    trials = Trials(scenario_of(example(density_cv=0.3, sigma_cv=0.1, **CLOSED)))
    truths = np.log([[own.truth["density"], own.truth["sigma"]] for own in map(trials.draw, range(150))])
    assert truths.std(axis=0) == pytest.approx([0.3, 0.1], rel=0.2)


def test_an_overdispersed_pilot_is_predicted_by_its_own_design(tmp_path):
    scenario = scenario_of(
        example(detector_spread=1.0, density_per_100km2=20, trap_rate=15, duration_days=45, **CLOSED)
    )
    seen = Trials(scenario).draw(1).seen[0]
    rows = "".join(
        f"A{a},K{d},{o + 1}\n" for a, d, o in zip(seen.animal, seen.detector, seen.occasion, strict=True)
    )
    (tmp_path / "a.csv").write_text("animal,trap,occasion\n" + rows)
    (tmp_path / "b.csv").write_text(
        "trap,x,y\n" + "".join(f"K{n},{x},{y}\n" for n, (x, y) in enumerate(scenario.sites))
    )
    data, habitat = {"detections": "a.csv", "detectors": "b.csv"}, {"buffer_m": 7000, "spacing_m": 1200}
    results = run_study(Study(data=data, habitat=habitat, models=[{"name": "m"}], folder=tmp_path))
    design, note = with_pilot(
        shipped_design("example").but(replicates=40, vary={"duration_days": [15]}), results
    )
    assert design.pilot.c_hat > 2 and 0.7 < design.layout.detector_spread < 1.4
    assert (design.assumed_keys, design.species.breeding_share, design.habitat.outline) == ((), 0, None)
    assert "births and deaths" in note
    answer = answered(design)
    check = next(row for row in answer.summary if row.scenario.is_pilot)
    assert check.advised_cv == pytest.approx(design.pilot.cv, rel=0.2)
    assert check not in answer.judged and "pilot's own design" in answer.details[0]
    assert not any(own.is_pilot for own in preview(design).scenarios)
    hopeful = answered(design.with_settings(detector_spread=0))
    assert "too hopeful" in hopeful.details[0] and hopeful.level == "caution"
    save_design(design, tmp_path / "design.toml")
    assert load_design(tmp_path / "design.toml").pilot == design.pilot


def test_no_advice_rests_silently_on_an_example():
    design = shipped_design("example").but(
        question="when", replicates=5, vary={"start": ["01-01"], "duration_days": [60]}
    )
    assert answered(design).sentence.startswith("No dates can be advised")
    assert answered(design.with_settings(preset="intermediate")).sentence.startswith(
        "No dates can be advised"
    )
    design = design.with_settings(
        breeding_peak="03-01", sigma_m=1800, survival=0.9, breeding_share=0.1, litter_size=1
    )
    assert "example values for the density and detection rate." in answered(design).sentence
    assert (
        "example" not in answered(design.with_settings(density_per_100km2=6, lambda0_per_day=0.03)).sentence
    )
    assert Design(species={"sigma_m": 900}).assumed_keys == ("density_per_100km2", "trap_rate")


def test_layouts_are_fitted_to_a_small_park():
    park = shapely.box(0, 0, 7000, 9000)
    plan = make_plan(example("layout", outline=park.wkt, crs="local", detectors=30))
    grids = [own for own in plan.scenarios if own.design.layout.arrangement == "grid"]
    assert len(grids) == 15 and all(shapely.intersects_xy(park, *own.sites.T).all() for own in grids)
    assert min(np.ptp(own.sites[:, 0]) for own in grids[-3:]) > 4500
    assert "fitted_to_ground" in {
        own.code for own in make_plan(example(outline=park.wkt, crs="local")).findings
    }


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"spacing_m": 2}, "kilometres"),
        ({"points": [(76.1, 12.0), (76.2, 12.1)], "arrangement": "given", "crs": "local"}, "degrees"),
        ({"spacing_m": 2000, "sigma_m": 1.8}, "in metres"),
    ],
)
def test_an_absurd_spacing_is_questioned(settings, remedy):
    with pytest.raises(InputError, match=remedy):
        make_plan(example(**settings))


def test_a_design_keeps_every_question_and_its_answer(tmp_path):
    design = example("how_long", 5, {"duration_days": [30, 60]})
    first = answered(design)
    design = with_answer(design, first).with_question("groups")
    assert design.vary == {}
    design = design.but(vary={"group_size": [2], "cohesion": [0.5]})
    design = save_design(with_answer(design, answered(design)), tmp_path / "design.toml")
    design = load_design(tmp_path / "design.toml").with_question("how_long")
    assert design.vary == {"duration_days": (30, 60)}
    assert design.with_question("groups").vary == {"group_size": (2,), "cohesion": (0.5,)}
    kept = kept_answers(design.but(title="Renamed"))
    assert ([own.current for own in kept], kept[0].sentence, len(kept[0].rows)) == (
        [True, True],
        first.sentence,
        2,
    )
    assert [own.current for own in kept_answers(design.with_settings(detectors=30))] == [False, False]


@pytest.mark.parametrize("with_a_file", [True, False])
def test_saving_a_design_puts_no_answer_out_of_date(tmp_path, with_a_file):
    """The window gives a file by its whole path and 30 as 30.0. The saved design has neither."""
    design = example(replicates=2, detectors=25)
    if with_a_file:
        sites = tmp_path / "sites.csv"
        sites.write_text("site,x,y\n" + "".join(f"S{n},{n % 5 * 2500},{n // 5 * 2500}\n" for n in range(25)))
        design = design.with_settings(detector_layer=str(sites), arrangement="given", crs="local")
    else:
        design = design.but(cases=[Case(name="short", settings={"duration_days": 30.0})])
    design = with_answer(design, answered(design))
    for own, current in ((design, True), (design.with_settings(trap_rate=9), False)):
        save_design(own, tmp_path / "design.toml")
        assert [kept.current for kept in kept_answers(load_design(tmp_path / "design.toml"))] == [current]


def test_an_answer_whose_values_a_case_has_taken_over_is_out_of_date(tmp_path):
    design = example("how_long", 2, {"duration_days": [30]}, detectors=25)
    design = with_answer(design, answered(design)).with_question("groups")
    design = design.but(cases=[Case(name="long", settings={"duration_days": 90})])
    assert [kept.current for kept in kept_answers(save_design(design, tmp_path / "design.toml"))] == [False]


def test_the_items_add_up_to_the_cost():
    scenario = scenario_of(example(detector_price=200, visit_price=10))
    assert cost_items(scenario) == [("Detectors", 64, 200, 12_800), ("Visits to a site", 192, 10, 1920)]
    assert scenario.expected.cost == 14_720


def test_periods_are_advised_where_births_bias_the_closed_model():
    design = shipped_design("dupont-periods").but(
        replicates=10, vary={"duration_days": [182.5], "start": ["02-06"]}
    )
    answer = answered(design)
    closed, cut = (row_of(answer, estimator=name) for name in ("closed", "by periods"))
    assert closed.median_relative_bias > 0.4 > abs(cut.median_relative_bias)
    assert answer.best is cut and "periods does better in 1 of 1" in " ".join(answer.details)
