"""Each question gets the answer that its biology dictates."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.worlds import LAND, closed
from scr_core.analysis.quick import quick_fit
from scr_core.analysis.run import run_study
from scr_core.examples import copy_example
from scr_core.export.design_report import proposal
from scr_core.export.documents.formats import as_html
from scr_core.figures.design import answer_figure, layout_map
from scr_core.figures.save import png_bytes
from scr_core.planning.answering import advice
from scr_core.planning.answering.answers import answer
from scr_core.planning.answering.summary import Performance
from scr_core.planning.answering.wording import assumptions
from scr_core.planning.settings.design import Case
from scr_core.planning.settings.pilot import ground_from_study, with_pilot
from scr_core.planning.settings.tables import Estimator
from scr_core.results.records import Results
from scr_core.simulation import Detection, Layout, grid
from scr_core.study import Model, Study
from scr_core.study.file import load_study
from scr_core.survey import Detectors, Habitat
from tests.planning.builders import answered, example, finished, row_of, scenario_of


def drawn(answer):
    figure = answer_figure(answer)
    assert len(png_bytes(figure, 50)) > 5000
    return [axes.get_title("left") for axes in figure.axes]


def test_how_long_stops_before_the_breeding_season():
    found = answered(example("how_long", 80, {"duration_days": [8, 60, 200]}))
    assert found.sentence.startswith("Run for about 60 days")
    assert re.search(r"At 200 days the bias reaches \+[34]\d%", " ".join(found.details))
    assert found.level == "ok"
    assert drawn(found) == ["Bias", "Precision (CV)", "Overall error (RMSE)", "Coverage of the 95% interval"]


def test_when_names_the_quiet_window_across_new_year():
    found = answered(example("when", 50, {"start": ["03-15", "05-01", "11-15"], "duration_days": [90]}))
    assert found.sentence.startswith("The best window is 15 November to 12 February (90 days)")
    heat = found.heat_maps[0]
    assert (heat.starts, heat.best, heat.seasons) == ((73, 120, 318), (0, 2), (("Breeding season", 89, 179),))
    assert heat.percent[0, 1] > 15 > abs(heat.percent[0, 2])
    assert drawn(found) == ["Bias, %", "Overall error (RMSE), %"]


def test_the_cheapest_layout_meets_the_target():
    vary = {"detectors": [16, 49, 81], "spacing_m": [3600]}
    found = answered(example("layout", 60, vary, detector_price=100, currency="EUR"))
    assert re.match(r"The cheapest design that meets the target CV of 20% is 49 .*4,900 EUR", found.sentence)
    assert row_of(found, arrangement="grid", detectors=16).cv > 0.2 >= found.best.cv
    assert len(drawn(found)) == 2
    assert layout_map(found.best.scenario, found.plan.places).axes[0].lines[0].get_xydata().shape == (49, 2)


def test_an_unmet_target_is_admitted():
    found = answered(example("layout", 50, {"detectors": [16], "spacing_m": [2700]}).but(target_cv=0.05))
    assert (found.sentence[:40], found.level) == ("No design here meets the target CV of 5%", "caution")


def test_groups_spoil_coverage_and_c_hat_mends_it():
    found = answered(
        example("groups", 200, {"group_size": [1, 4], "cohesion": [1]}, group_size=4, cohesion=1)
    )
    assert found.sentence.startswith("Yes. With groups of 4 and cohesion 1")
    assert found.best.coverage < 0.8 < 0.88 < found.best.coverage_inflated
    assert found.best.mean_c_hat == pytest.approx(4, rel=0.1)
    assert len(drawn(found)) == 2


def test_an_estimator_without_c_hat_is_not_said_to_be_widened():
    design = example("groups", 3, {"group_size": [2], "cohesion": [1]})
    found = answered(design.but(estimators=[Estimator(name="plain", spatial=False)]))
    assert found.sentence.endswith("of surveys. This estimator has no ĉ to widen it.")
    assert "ĉ" not in " ".join(found.details)


def test_figures_for_another_parameter_than_the_one_asked_for_say_so():
    design = example(replicates=2, detectors=25).but(parameter="sigma")
    note = "Where “spatial” gives no sigma, its figures are for density."
    assert note in answered(design.with_settings(male_sigma_m=2500)).details
    assert note not in answered(design).details


def test_power_grows_with_years():
    found = answered(example("years", 20, {"years": [2, 8]}, detectors=25, decline=0.18, duration_days=30))
    assert found.sentence.startswith("Plan for 8 years")
    assert row_of(found, years=2).power < 0.4
    assert row_of(found, "survival", years=8).mean_estimate == pytest.approx(0.8, abs=0.05)
    assert "Survival is then known to about ±0." in found.details[0]
    assert drawn(found) == ["Power to detect the decline", "Precision of survival (CV)"]


def sound_row(design, **figures):
    row = Performance(scenario_of(design), "spatial", "density", 200, 0, 0.0, cv=0.1, coverage=0.95)
    return replace(row, failed_share=0.0, relative_rmse=0.1, coverage_se=0.01, mean_animals=20, **figures)


def test_the_decline_and_the_target_are_quoted_as_they_were_given():
    design = example(years=5, decline=0.025, survival=0.855).but(target_cv=0.125)
    row = sound_row(design, power=0.9)
    assert advice.years([row], design).sentence.endswith("detect a decline of 2.5% a year.")
    assert advice.how_long([row], design).details[0].startswith("The target CV of 12.5% is")
    assert assumptions(row.scenario)["Life history"].startswith("yearly survival 85.5%; change −2.5% a year")


@pytest.mark.parametrize("adviser", [advice.collars, advice.tags])
def test_a_precise_but_biased_design_is_said_to_fail_for_its_bias(adviser):
    design = example(traps=8)
    found = adviser([sound_row(design, relative_bias=0.3, relative_bias_se=0.01)], design)
    assert "meets the target CV of 20% with a sound interval." in found.sentence
    assert "CV 10%" in found.sentence
    assert any("the estimate is biased" in detail for detail in found.details)


def test_failed_fits_are_counted_and_never_recommended():
    found = answered(example("how_long", 50, {"duration_days": [5]}, detectors=36))
    assert found.sentence.startswith("None of these would give an estimate reliably")
    assert found.judged[0].failed > 10
    assert f"{found.judged[0].failed} of 50 fits failed" in " ".join(found.details)
    assert found.best is None


def test_a_biased_window_is_not_recommended_for_want_of_a_better():
    for question in ("how_long", "when"):
        found = answered(example(question, 20, {"duration_days": [90], "start": ["04-01"]}, litter_size=4))
        assert "tried gives a sound estimate. The least bad is" in found.sentence


def test_a_part_never_looks_whole():
    run = finished(example("how_long", 5, {"duration_days": [30, 60]}))
    assert "chance may have decided this" in answer(run.plan, run.done).details[-1]
    run.done[1].clear()
    assert answer(run.plan, run.done).sentence.startswith("Unfinished (5 of 10 replicates).")
    assert answer(run.plan, [{}, {}]).sentence == "No replicate has finished yet."


def test_a_non_spatial_strip_density_stands_beside_the_spatial_one():
    estimators = [Estimator(name="spatial"), Estimator(name="plain", spatial=False)]
    found = answered(example(replicates=40, detectors=25).but(estimators=estimators))
    assert (
        row_of(found, "density", "plain").relative_bias
        > row_of(found, "density", "spatial").relative_bias + 0.1
    )


def test_users_text_stays_text_in_the_report_and_the_figure():
    cases = [Case(name="$x_{"), Case(name="<script>", settings={"blocks": 2})]
    found = answered(example(replicates=3, currency="<b>").but(title="<script>", cases=cases))
    assert len(drawn(found)) == 4
    page = as_html(proposal([found]))
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_a_design_taken_from_a_pilot_expects_what_the_pilot_saw(tmp_path):
    results = run_study(load_study(copy_example("valley", tmp_path)), ["range by sex"])
    design, note = with_pilot(example(), results)
    species = design.species.model_dump(exclude_unset=True)
    assert "“range by sex”" in note
    assert species["density_per_100km2"] == pytest.approx(
        100 * results.models[0].find("density").estimate, rel=0.005
    )
    assert species["male_home_range_km2"] > 1.5 * species["home_range_km2"]
    session = results.survey.sessions[0]
    ground = ground_from_study(results.survey, results.habitat)
    scenario = scenario_of(example(**species, **ground, duration_days=session.effort.per_detector().mean()))
    assert len(scenario.sites) == len(session.detectors)
    assert scenario.expected.animals == pytest.approx(len(results.survey.animals), rel=0.05)
    assert species["lambda0_per_day"] == pytest.approx(results.models[0].find("lambda0").estimate, rel=0.005)


def test_a_design_taken_from_an_area_search_expects_the_finds_of_the_fitted_model():
    centres, model = grid(6, 6, 1500.0), Model(name="plots")
    plots = shapely.to_wkb(shapely.box(*(centres - 250).T, *(centres + 250).T))
    layout = Layout.of(Detectors(tuple(map(str, range(36))), centres, areas=tuple(plots)), 10, "area")
    survey, habitat = closed(np.random.default_rng(1), layout, Detection(3, 1000)), Habitat(LAND)
    study = Study(data={"detections": "simulated.csv"})
    result = quick_fit(survey, habitat, model)
    design, _ = with_pilot(example(), Results(study, survey, habitat, (result,)))
    species = design.species.model_dump(exclude_unset=True)
    scenario = scenario_of(example(**species, **ground_from_study(survey, habitat), duration_days=10))
    finds_per_km2 = result.find("density").estimate * result.find("lambda0").estimate
    assert scenario.expected.detections == pytest.approx(finds_per_km2 * 36 * 0.25 * 10, rel=0.01)
