import hashlib
import shutil
from dataclasses import replace

import pytest

from scr_core.results.records import Verdict
from scr_core.results.stale import EXTRAS, changed_inputs, changed_request
from scr_core.results.store import load_results, save_results
from scr_core.study import Model
from scr_core.study.paths import rebase, relocate
from tests.export.builders import lattice_mask, make_results


@pytest.fixture
def fitted(tmp_path):
    folder, names = tmp_path / "valley", ("records.csv", "stations.shp", "stations.dbf")
    folder.mkdir()
    for name in names:
        (folder / name).write_text(name)
    results = make_results(folder, models=[(Model(name="a"), {})])
    study = results.study.but(data=results.study.data.but(detectors="stations.shp"))
    return replace(results, study=study, checksums={n: hashlib.sha256(n.encode()).hexdigest() for n in names})


def test_only_settings_that_can_change_a_number_put_every_fit_out_of_date(fitted):
    study = fitted.study

    def why(**changes):
        return changed_inputs(fitted, study.but(**changes), fitted)

    assert why(title="New", report=study.report.but(density_unit="ha"), models=[Model(name="new")]) == ""
    assert why(analysis=study.analysis.but(slow_checks=True)) == ""
    assert "habitat" in why(habitat=study.habitat.but(buffer_m=9000))
    assert "habitat" in why(habitat=study.habitat.but(exclude=["lake.shp"]))
    assert "data settings" in why(data=study.data.but(occasion_days=7))
    assert "seed" in why(analysis=study.analysis.but(seed=5))


def test_a_site_that_gives_up_a_shared_layer_puts_every_fit_out_of_date(fitted):
    study = fitted.study.but(habitat={"exclude": ["lake.gpkg"], "sites": {"N": {"fenced": True}}})
    stored = replace(fitted, study=study)
    assert changed_inputs(stored, study) == ""
    assert "habitat" in changed_inputs(stored, study.with_site("N", exclude=()))


def test_the_same_settings_may_give_another_mask_or_read_another_file(fitted):
    for habitat in (
        replace(fitted.habitat, buffer_m=6000.0),
        replace(fitted.habitat, mask=lattice_mask(spacing=400.0)),
    ):
        assert "automatic buffer" in changed_inputs(fitted, fitted.study, replace(fitted, habitat=habitat))
    current = replace(fitted, checksums=fitted.checksums | {"stations.prj": "ab12" * 16})
    assert changed_inputs(fitted, fitted.study, current) == "The files have changed."


def test_a_fit_answers_its_model_under_any_name_until_a_check_that_suits_it_is_asked_for(fitted):
    result = replace(fitted["a"], verdicts=(Verdict("slow_checks_not_run", "Slow checks", "note", ""),))
    assert changed_request(result, result.model.but(name="b", sigma="~ 1"), set()) == ""
    assert changed_request(result, result.model.but(sigma="~ sex"), set()) == "The model has changed."
    assert [extra for extra in EXTRAS if changed_request(result, result.model, {extra})] == [
        "slow_checks",
        "profile",
    ]


def test_a_changed_or_lost_file_is_named(fitted):
    (fitted.study.folder / "stations.dbf").write_text("edited")
    assert changed_inputs(fitted, fitted.study) == "stations.dbf has changed."
    (fitted.study.folder / "records.csv").unlink()
    assert changed_inputs(fitted, fitted.study) == "records.csv cannot be read."


def test_choosing_another_file_is_a_change(fitted):
    (fitted.study.folder / "other.csv").write_text("other")
    study = fitted.study.but(data=fitted.study.data.but(detections="other.csv"))
    assert changed_inputs(fitted, study) == "other.csv has changed."


def test_moving_files_changes_nothing(fitted, tmp_path):
    save_results(fitted, fitted.study.folder / "study.scrfits")
    moved = shutil.move(fitted.study.folder, tmp_path / "moved")
    stored = load_results(moved / "study.scrfits")
    assert stored.study.folder == moved
    assert changed_inputs(stored, rebase(stored.study, tmp_path / "saved as")) == ""
    for suffix in (".shp", ".dbf"):
        (moved / f"stations{suffix}").rename(tmp_path / f"cameras{suffix}")
    relocated = relocate(stored.study, "stations.shp", tmp_path / "cameras.shp")
    assert changed_inputs(stored, relocated) == ""
