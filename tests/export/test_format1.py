"""What format 1 stored must open in every later version, with the numbers that it was saved with."""

from dataclasses import replace
from pathlib import Path

import pytest
import rasterio

from scr_core.export.folder import write_results
from scr_core.results.headline import headline
from scr_core.results.stale import changed_inputs, changed_request
from scr_core.results.store import load_results, store_path
from scr_core.study.file import load_study

STUDY = Path(__file__).with_name("format1") / "study.toml"


@pytest.fixture(scope="module")
def stored():
    return load_results(store_path(STUDY))


def test_the_fits_open_and_still_answer_the_study(stored):
    study = load_study(STUDY)
    assert changed_inputs(stored, study) == ""
    assert not any(changed_request(stored[model.name], model, set()) for model in study.models)
    assert [headline(stored, result) for result in stored.models] == [
        "4.89 lynx per 100 km² in 2024, 95% interval 3.46 to 6.93",
        "Growth rate 1.03 per year, 95% interval 0.92 to 1.15; "
        "4.87 lynx per 100 km² in 2024, 95% interval 3.52 to 6.74",
        "4.61 lynx per 100 km², 95% credible interval 3.85 to 5.54",
    ]
    assert stored["bayes"].draws["sigma"].shape == (2, 104)
    assert stored["bayes"].model.priors.sigma.upper == 4000
    assert all(result.verdicts and result.centres and len(result.surfaces) == 5 for result in stored.models)


def test_they_export_without_refitting_under_the_version_that_fitted_them(stored, tmp_path):
    bayes = stored["bayes"]
    versions = stored.versions | {"SCR Desk": "0.0.7"}
    write_results(replace(stored, models=(bayes,), ranking=(), averages=(), versions=versions), tmp_path)
    with rasterio.open(tmp_path / "bayes" / "activity_centres.tif") as raster:
        total = raster.read(5, masked=True).sum() * 1.5**2
    assert total == pytest.approx(bayes.find("realised_abundance", "2024").estimate, rel=1e-4)
    assert "with SCR Desk 0.0.7" in (tmp_path / "report.html").read_text("utf-8")
