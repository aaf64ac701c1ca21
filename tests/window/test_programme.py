"""Monitoring programmes in the window: another year, several sites, and the known animals."""

import csv
from collections import Counter

import pytest
from PySide6.QtCore import QDate
from PySide6.QtWidgets import QTableWidgetItem

from benchmarks.desk import settle
from benchmarks.programme import simulate_programme, write_programme
from scr_core.results.headline import density_unit
from scr_core.study import Data, HabitatSettings, Model, Study
from scr_core.study.file import load_study, save_study
from scrdesk.cli import execute
from tests.window.user import (
    add_term,
    click,
    drop,
    example_rows,
    fit,
    in_dialog,
    menu,
    open_study,
    pick,
    visit,
    words,
    write_rows,
)

COARSE = HabitatSettings(buffer_m=9000, spacing_m=2000)


def files_of(folder, *years):
    """The photographs and stations of some years of the ridge example."""
    written = []
    for name in ("photos", "stations"):
        header, *rows = example_rows("ridge", f"{name}.csv")
        own = [row for row in rows if int(row[header.index("year")]) in years]
        written.append(write_rows(folder / f"{name} {years[-1]}.csv", [header, *own]))
    return written


def study_of(folder, years, *models):
    photos, stations = files_of(folder, *years)
    data = Data(detections=photos.name, detectors=stations.name, occasion_days=7)
    save_study(Study(data=data, habitat=COARSE, models=models, folder=folder), folder / "study.toml")
    return folder / "study.toml"


def test_another_year_is_one_drop_and_fit_and_shows_what_changed(window, tmp_path):
    open_study(window, study_of(tmp_path, (2021, 2022, 2023), Model(name="years", density="~ session")))
    fit(window)
    before = window.workspace.results["years"].find("density", "2023").estimate
    menu(window, "Save")
    settle(window, figures=False)
    open_study(window, tmp_path / "study.toml")

    drop(window, files_of(tmp_path, 2024))
    fit(window)
    results = window.results
    assert [model.name for model in window.workspace.study.models] == ["years"]
    assert results.changes.isVisible() and "Added: 2024." in results.changes.text()
    row = next(row for row in results.changed_numbers.rows if row[0] == "Density (per 100 km²): 2023")
    assert row[1:3] == [
        100 * before,
        100 * window.workspace.results["years"].find("density", "2023").estimate,
    ]
    assert "trend from 2021 to 2024" in results.qualifiers.text()
    menu(window, "Undo")
    settle(window, figures=False)
    assert len(window.workspace.survey.sessions) == 3 and not results.changes.isVisible()


def test_added_files_do_not_change_the_unit_in_which_the_results_were_read(window, tmp_path, monkeypatch):
    open_study(window, study_of(tmp_path, (2021,), Model(name="basic")))
    fit(window)
    assert density_unit(window.workspace.results).key == "100km2"
    drop(window, files_of(tmp_path, 2022))
    monkeypatch.setattr(
        "scr_core.results.headline.first_density", lambda survey: 5.0
    )  # As at a crowded site.
    fit(window)
    assert len(window.workspace.results.survey.sessions) == 2
    assert "per 100 km²" in window.results.headline.text()


def test_a_second_year_brings_the_models_for_years_and_undo_takes_both_away(window, tmp_path):
    open_study(window, study_of(tmp_path, (2023,), Model(name="mine")))
    drop(window, files_of(tmp_path, 2024))
    assert [model.name for model in window.workspace.study.models] == ["mine", "density by year", "open"]
    menu(window, "Undo")
    settle(window, figures=False)
    assert [model.name for model in window.workspace.study.models] == ["mine"]


def test_the_command_line_adds_a_year_and_prints_what_changed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("scrdesk.terminal.out.width", 200)
    study = str(study_of(tmp_path, (2022, 2023), Model(name="years", density="~ session")))
    run = ["run", study, "--out", str(tmp_path / "out"), "--withhold-locations"]
    assert execute(run) == 0 and "What changed" not in capsys.readouterr().out
    assert execute(["new", study, *map(str, files_of(tmp_path, 2024)), "--out", study, "--overwrite"]) == 0
    capsys.readouterr()
    assert execute(run) == 0
    printed = capsys.readouterr().out
    for wanted in ("Added: 2024.", "trend from 2022 to 2024", "Animals by session", "Least known alive"):
        assert wanted in printed


def test_each_animal_has_a_page(window, tmp_path):
    open_study(window, study_of(tmp_path, (2022, 2023, 2024)))
    window.data.pages.setCurrentIndex(2)
    settle(window)
    view, seen = window.data.animals, window.workspace.survey
    view.by_year.selectRow(4)
    settle(window)
    name, *_ = row = view.by_year.rows[4]
    photos = [r for r in example_rows("ridge", "photos.csv")[1:] if r[0] == name and r[4] >= "2022"]
    assert view.name.text().startswith(name) and view.map.canvas.picture is not None
    assert {r[3] for r in view.history.rows} == {r[1] for r in photos}
    assert Counter(r[0] for r in view.history.rows) == +Counter(
        dict(zip(("2022", "2023", "2024"), row[-3:], strict=True))
    )
    assert [r[view.turnover.columns.index("Seen")] for r in view.turnover.rows] == [
        len(s.animals) for s in seen.sessions
    ]


def test_years_and_dates_are_kept_by_ticking_and_can_be_brought_back(window, tmp_path):
    open_study(window, study_of(tmp_path, (2022, 2023, 2024)))
    workspace = window.workspace

    def choose(act):
        in_dialog(window, lambda: click(window.data.survey, "Keep only some sites, years or dates"), act)

    def narrow(dialog):
        click(dialog, "None: Years")
        click(dialog, "OK")
        assert "at least one" in dialog.fault.text()
        dialog.years.set_value((2023, 2024))
        click(dialog, "Nothing after")
        dialog.last.day.setDate(QDate(2024, 2, 28))
        click(dialog, "OK")

    choose(narrow)
    assert [(s.label, s.occasions) for s in workspace.survey.sessions] == [("2023", 8), ("2024", 4)]
    assert window.data.survey.settings.kept.text() == "Only 2023, 2024; until 2024-02-28."
    choose(lambda dialog: (click(dialog, "All: Years"), click(dialog, "Nothing after"), click(dialog, "OK")))
    assert len(workspace.survey.sessions) == 3 and "keep_years" not in workspace.study.data.model_fields_set


def test_the_29_files_of_the_leopards_reach_the_reference_density_with_no_typing(window, shared):
    case = shared / "cases" / "leopards"
    files = [path for path in case.iterdir() if path.name not in ("study.toml", "expected.csv")]
    drop(window, files)
    account = window.data.account
    assert len(files) == len(account.files.rows) == 29
    assert ("ms.chtrapTembe_2016.txt", "Detectors", "Tembe_2016") in account.files.rows
    assert "1 is F, 2 is M" in words(account.questions)
    visit(window, window.models)
    density = window.models.editor.formulas["density"]
    add_term(density, "log_PA")
    fit(window)
    visit(window, window.results)

    result = window.results.page.result
    assert result.model.density == "~ log_PA" and "at all 27 sites" in window.results.headline.text()
    with (case / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = result.find(row["parameter"], row["session"]).estimate
            assert found == pytest.approx(float(row["estimate"]), rel=float(row["tolerance"])), row
    pick(window.results.site, "Tembe")
    settle(window)
    (row,) = window.results.by_site.table.rows
    assert (
        row[0] == "Tembe"
        and density_unit(window.workspace.results).factor * result.find("density", "Tembe_2016").estimate
        in row
    )
    assert window.results.figures.shown.site == "Tembe" and window.results.figures.view.canvas.picture


def test_sessions_are_given_a_covariate_in_a_table(window, tmp_path):
    open_study(window, study_of(tmp_path, (2022, 2023, 2024)))

    def describe(dialog):
        dialog.add_covariate("rain")
        for row, text in enumerate(("310", "250,5", "400")):
            dialog.table.setItem(row, dialog.table.columnCount() - 1, QTableWidgetItem(text))
        dialog.table.item(1, 3).setText("last spring")
        click(dialog, "OK")
        assert "First day" in dialog.fault.text() and dialog.table.currentRow() == 1
        dialog.table.item(1, 3).setText("")
        click(dialog, "OK")

    in_dialog(window, window.data.survey.settings.edit_sessions, describe)
    assert [session.covariates["rain"] for session in window.workspace.survey.sessions] == [310, 250.5, 400]


def test_a_programme_goes_from_dropped_files_to_totals_and_trends(window, tmp_path):
    """Three sites for three years. `python -m benchmarks.programme` writes the whole one."""
    study = write_programme(simulate_programme(1, sites=3, years=3), tmp_path)
    fenced = {name: site.fenced for name, site in load_study(study).habitat.sites.items()}
    study.unlink()
    drop(window, [path for path in tmp_path.iterdir() if path.is_file()])
    window.workspace.edit(
        "grid", lambda study: study.but(habitat=study.habitat.but(buffer_m=8000, spacing_m=1200))
    )
    account = window.data.account
    for row in range(6):
        account.files.selectRow(row)
        pick(account.table.meanings["Site"], "Study site")
    settle(window, figures=False)
    click(account.questions, "It differs from site to site")
    settle(window, figures=False)
    fit(window)
    assert "data in doubt" in window.results.by_site.table.rows[0][3]
    assert window.results.verdict.level == "caution"

    visit(window, window.habitat)
    for site, choice in window.habitat.edges.items():
        pick(choice, "Fenced" if fenced[site] else "Open")
    fit(window)
    results = window.results
    assert {site.site: site.fenced for site in window.workspace.habitat.sites} == fenced
    assert "all 3 sites" in results.headline.text() and "trend over all sites" in results.qualifiers.text()
    table = results.by_site.table
    last = max(row[1] for row in table.rows)
    total, *parts = (row[3] for row in table.rows if row[1] == last)
    assert results.headline.text().startswith(total.text) and total >= sum(parts) * (1 - 1e-6) > 0
    pick(results.by_site.choice, "Change per year")
    assert {row[0] for row in table.rows} == {"All sites", *fenced}
