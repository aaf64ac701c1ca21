"""Whole journeys through the real window."""

import csv
import hashlib
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.desk import settle
from scr_core.analysis.candidates import candidate_models
from scr_core.examples import copy_example
from scr_core.results.merit import verdict_title
from scr_core.study import Model
from tests.outside import program
from tests.window.user import (
    click,
    drop,
    fit,
    hold_fits,
    in_dialog,
    menu,
    open_study,
    pick,
    pixel_of,
    type_in,
    valley,
    visit,
    words,
)


def estimates(folder):
    with (folder / "estimates.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def checksums(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).digest() for path in folder.iterdir()}


def test_dropped_camera_records_become_a_report_with_the_numbers_of_the_command_line(window, user, tmp_path):
    folder = copy_example("valley", tmp_path / "field").parent
    before = checksums(folder)
    drop(window, [folder / "photos.csv", folder / "stations.shp"])
    with (folder / "photos.csv").open(encoding="utf-8") as file:
        animals = {row["animal"] for row in csv.DictReader(file)}
    assert window.data.counts.numbers["animals"].text() == str(len(animals))
    window.data.show_survey()
    settle(window)
    assert window.data.survey.map.canvas.picture is not None

    fit(window)
    assert window.results.isVisible()
    type_in(window.results.animals, "tigers")
    out = tmp_path / "SCR Desk results"
    user.will_answer(tmp_path, tmp_path / "report.pdf", tmp_path / "saved" / "study.toml")
    (tmp_path / "saved").mkdir()
    for command in ("Everything", "Technical report", "Save"):
        menu(window, command)
    settle(window)

    density = next(row for row in estimates(out) if row["parameter"] == "density")
    assert float(density["lower"]) < 0.08 < float(density["upper"])
    headline = window.results.headline.text()
    assert headline.startswith(f"{100 * float(density['estimate']):.3g} tigers per 100 km², 95% interval")
    assert headline in (out / "report.html").read_text("utf-8")
    assert (out / "basic" / "activity_centres.tif").is_file()
    pdf = subprocess.run(
        [program("pdftotext"), tmp_path / "report.pdf", "-"], capture_output=True, check=True
    )
    assert headline in " ".join(pdf.stdout.decode("utf-8").split())
    assert checksums(folder) == before

    command = [
        sys.executable,
        "-m",
        "scrdesk",
        "run",
        tmp_path / "saved" / "study.toml",
        "--out",
        tmp_path / "cli",
    ]
    finished = subprocess.run(command, capture_output=True)
    assert finished.returncode == 0, finished.stderr
    assert estimates(tmp_path / "cli") == estimates(out)


def test_several_years_become_a_trend(window, tmp_path):
    folder = copy_example("ridge", tmp_path).parent
    drop(window, [folder / "photos.csv", folder / "stations.csv"])
    window.data.show_survey()
    type_in(window.data.survey.settings.form.controls["occasion_days"], "7")
    visit(window, window.habitat)
    type_in(window.habitat.settings.buffer, "9000")
    type_in(window.habitat.settings.spacing, "2000")
    visit(window, window.models)
    assert [model.name for model in window.workspace.study.models] == ["density by year", "trend", "open"]
    window.models.list.setCurrentRow(2)
    fit(window)
    click(window.models, "See results")
    settle(window)

    results = window.results
    assert results.headline.text().startswith("Growth rate")
    trend = results.page.pictures[0]
    assert results.figures.shown.name == trend.name and results.figures.view.canvas.picture is not None
    assert len([series for series in trend.chart.series if len(series.x) == 5]) >= 2
    assert [row[0] for row in results.by_site.table.rows] == ["2020", "2021", "2022", "2023", "2024"]

    results.tables.setCurrentWidget(results.projection)
    type_in(results.projection.form.controls["yearly_change"], "-3")
    settle(window, figures=False)
    assert (
        "3 animals removed each year" in results.projection.sentence.text() and not results.stale.isVisible()
    )
    assert results.figures.shown.name == "projection" and len(results.projection.table.rows) == 11

    click(results, "See the checks")
    click(results.checks, "Sensitivity")
    settle(window, figures=False)
    assert results.further.choice.value() == "sensitivity" and results.figures.shown.name.startswith(
        "sensitivity"
    )
    assert len(results.further.table.rows) > 2


def test_a_design_becomes_its_chart(window):
    click(window.start, "Plan a new survey")
    design = window.planning.design
    design.edit("replicates", 4)
    click(design, "Simulate")
    settle(window)
    assert design.outcome.complete
    assert any(
        view.isVisible() and view.canvas.picture for view in design.findChildren(type(design.view.map))
    )


def test_a_cancelled_fit_leaves_no_result_and_can_be_run_again(window, tmp_path, monkeypatch):
    wait_for_start, release = hold_fits(monkeypatch)
    open_study(window, valley(tmp_path, Model(name="basic"), Model(name="sex", sigma="~ sex")))
    visit(window, window.models)
    click(window, "Fit")
    wait_for_start()
    assert [window.models.status(name)[0] for name in ("basic", "sex")] == ["Fitting…", "Waiting"]
    type_in(window.title, "Edited during the fit")
    click(window.status, "Cancel")
    settle(window)
    assert window.workspace.results is None and not window.status.activity.isVisible()
    assert window.models.status("basic")[0] == "Not fitted yet"

    release.set()
    fit(window)
    assert [result.fit.converged for result in window.workspace.results.models] == [True, True]
    assert window.workspace.results.study.title == "Edited during the fit"


def test_a_suggested_set_is_ranked_and_averaged(window, tmp_path):
    open_study(window, valley(tmp_path))
    visit(window, window.models)
    for _ in range(2):
        click(window.models, "Suggest a set to compare")
    suggested = candidate_models(window.workspace.survey, window.workspace.habitat)
    assert [model.name for model in window.workspace.study.models] == [model.name for model in suggested]
    fit(window)
    visit(window, window.results)
    results, table = window.results, window.results.comparison
    best = dict(zip(table.columns, table.rows[0], strict=True))
    assert (best["Model"], best["ΔAIC"]) == (results.page.name, 0) and "AICc" in results.page.tables[
        1
    ].columns
    assert best["Verdict"] == verdict_title(results.page.result)
    assert ["ΔAIC" in window.models.status(name)[0] for name in ("basic", "M0")] == [True, False]
    pick(results.model, "verage")
    settle(window)
    assert "Averaged by AIC weight" in results.verdict.text()
    average = next(e for e in window.workspace.results.averages[0].estimates if e.parameter == "density")
    assert results.headline.text().startswith(f"{100 * average.estimate:.3g} tigers")


def test_verdicts_have_pictures_and_slow_checks_are_one_click_away(window, tmp_path):
    open_study(window, valley(tmp_path))
    fit(window)
    results = window.results
    click(results, "See the checks")
    verdicts = results.page.result.verdicts
    assert verdicts and all(verdict.sentence in words(results.checks) for verdict in verdicts)
    click(results.checks, "Show")
    assert next(p for p in results.page.pictures if p.name == results.figures.shown.name).check

    click(results.checks, "Profile intervals")
    settle(window, figures=False)
    assert "Profile interval" in results.estimates.columns
    click(results.checks, "Fit and closure")
    settle(window, figures=False)
    assert "goodness_of_fit" in {v.check for v in results.page.result.verdicts} - {v.check for v in verdicts}
    assert "Profile interval" in results.estimates.columns
    assert not any(button.isVisible() for button in results.checks.buttons.values())
    menu(window, "Save")
    settle(window, figures=False)
    open_study(window, tmp_path / "study.toml")
    assert window.workspace.fit_status.fits["basic"].extras == {"profile", "slow_checks"}


def test_a_prior_and_a_known_value_reach_the_fit(window, tmp_path):
    open_study(window, valley(tmp_path))
    visit(window, window.models)
    editor = window.models.editor
    type_in(editor.known.numbers["sigma"], "1,900")
    fit(window)
    assert window.workspace.results["basic"].find("sigma").estimate == pytest.approx(1900)

    type_in(editor.known.numbers["sigma"], "")
    pick(editor.controls["method"], "Bayesian")

    def from_collars(dialog):
        click(dialog, "OK")
        assert "both numbers" in dialog.fault.text()
        type_in(dialog.numbers["lower"], "40")
        type_in(dialog.numbers["upper"], "42")
        settle(window)
        canvas = dialog.picture.canvas
        QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=pixel_of(canvas, 41.2, 0.5))
        click(dialog, "OK")

    in_dialog(window, lambda: click(editor.priors, "Edit Mean home range, as from collars"), from_collars)
    assert "95% sure that it is between 40 and 41.2 km²." in words(editor.priors)
    fit(window)
    visit(window, window.results)
    assert "credible interval" in window.results.headline.text()
    assert 40 < window.workspace.results["basic"].find("home_range_95").estimate < 41.5
    names = [picture.name for picture in window.results.page.pictures]
    assert "activity_centres_sd_1" in names and any("trace" in name for name in names)


def test_a_model_that_fails_is_named_and_the_others_still_run(window, tmp_path):
    open_study(window, valley(tmp_path, Model(name="odd", baseline="~ moon"), Model(name="basic")))
    visit(window, window.models)
    assert "moon" in window.models.editor.warning.text()
    fit(window)
    assert window.models.status("odd") == ("Could not be estimated", "unreliable")
    visit(window, window.results)
    assert window.results.page.name == "basic"
    pick(window.results.model, "odd")
    settle(window)
    assert window.results.headline.text() == "No estimate from this model"
    assert "moon" in window.results.verdict.text() and not window.results.estimates.rows


def test_the_files_for_secr_and_the_diagnostics(window, user, tmp_path):
    open_study(window, valley(tmp_path / "secret valley"))
    user.will_answer(tmp_path / "secr")
    menu(window, "Data and R script")
    menu(window, "Copy diagnostics")
    settle(window)
    assert "secr.fit" in (tmp_path / "secr" / "fit.R").read_text("utf-8")
    copied = QApplication.clipboard().text()
    assert "numpy" in copied and "secret" not in copied and "Valley" not in copied


def test_an_export_that_cannot_be_written_says_why_and_harms_nothing(window, user, tmp_path):
    open_study(window, valley(tmp_path))
    fit(window)
    out = tmp_path / "Valley tigers (simulated) results"
    out.mkdir()
    (out / "estimates.csv").write_text("mine")
    user.will_answer(tmp_path)
    menu(window, "Everything")
    settle(window)
    assert "estimates.csv" in user.message()
    assert {path.name: path.read_text() for path in out.iterdir()} == {"estimates.csv": "mine"}


def test_units_change_what_is_shown_and_estimates_are_copied_as_numbers(window, tmp_path):
    open_study(window, valley(tmp_path))
    fit(window)
    pick(window.results.unit, "1,000")
    settle(window)
    assert "per 1,000 km²" in window.results.headline.text() and not window.results.stale.isVisible()
    click(window.results, "Copy table")
    density = next(csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t"))
    fitted = window.workspace.results["basic"].find("density")
    assert density["Quantity"] == "Density (per 1,000 km²)"
    assert float(density["Estimate"]) / 1000 == pytest.approx(fitted.estimate)
    assert f"<td>{density['Estimate']}</td>" in QApplication.clipboard().mimeData().html()
    QApplication.clipboard().clear()


def test_a_national_survey_goes_through_the_window(window, shared):
    case = shared / "cases" / "wolverines"
    open_study(window, case / "study.toml")
    settle(window)
    assert window.data.counts.numbers["detectors"].text() == "17,266"
    fit(window)
    settle(window)
    assert window.results.figures.view.canvas.picture is not None
    with (case / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = window.workspace.results["national"].find(row["parameter"])
            assert found.estimate == pytest.approx(float(row["estimate"]), rel=float(row["tolerance"]))


def test_a_cautions_button_applies_its_advice_and_fits_again(window, tmp_path):
    open_study(window, valley(tmp_path))
    window.workspace.set("habitat", "buffer_m", 2000)
    fit(window)
    results = window.results
    click(results, "See the checks")
    verdict = next(v for v in results.page.result.verdicts if any("buffer" in r.changes for r in v.remedies))
    before = results.page.result.find("density").estimate
    click(results.checks, verdict.remedies[0].label)
    settle(window, figures=False)
    assert window.workspace.results.habitat.buffer_m > 4000 and not results.stale.isVisible()
    assert results.page.result.find("density").estimate < before


def test_probable_pairs_of_flanks_are_merged_from_their_table(window, shared):
    open_study(window, shared / "cases" / "ocelots" / "study.toml")
    fit(window)
    results = window.results
    results.tables.setCurrentWidget(results.further)
    pick(results.further.choice, "Sides that may be")
    animals = len(window.workspace.survey.by_flank.animals)
    results.further.table.selectRow(0)
    click(results, "Merge the selected pairs")
    settle(window, figures=False)
    assert len(window.workspace.survey.by_flank.animals) == animals - 1 and results.stale.isVisible()
