"""The Data and Habitat tabs, and their dialogs."""

import numpy as np
import pytest
import rasterio
from PySide6.QtCore import QDate, QPoint, Qt
from PySide6.QtTest import QTest

from benchmarks.desk import settle
from scr_core.analysis.grouping import suggest_groups
from scrdesk.window.tabs.layer_dialogs import HabitatLayerDialog
from scrdesk.window.widgets.forms import Text
from tests.window.user import (
    click,
    drop,
    example_rows,
    fit,
    in_dialog,
    menu,
    open_study,
    pick,
    pixel_of,
    type_in,
    valley,
    visit,
    words,
    write_rows,
)

LEFT = Qt.MouseButton.LeftButton
STATIONS = [
    ("station", "x", "y", "start", "end"),
    *((f"S{n}", 1000 * n, 500 * (n % 2), "2024-01-01", "2024-12-31") for n in range(4)),
]


def small_survey(folder, photos):
    return [write_rows(folder / "photos.csv", photos), write_rows(folder / "stations.csv", STATIONS)]


def test_map_table_and_rows_follow_one_animal(window, tmp_path):
    open_study(window, valley(tmp_path))
    settle(window)
    tab, survey = window.data.survey, window.workspace.survey
    seen = survey.sessions[0].detections
    detector = int(np.bincount(seen.detector).argmax())
    canvas = tab.map.canvas
    pixel = pixel_of(canvas, *survey.sessions[0].detectors.xy[detector])
    there, visited, before = sorted(set(seen.animal[seen.detector == detector])), [], canvas.picture.image
    for _ in there:
        QTest.mouseClick(canvas, LEFT, pos=pixel)
        visited.append(tab.animal)
    settle(window)
    assert visited == there and tab.animals.selected_rows() == [there[-1]]
    assert canvas.picture.image != before
    rows = tab.records.rows
    assert {rows[n][rows.columns.index("animal")] for n in range(len(rows))} == {
        survey.animals.ids[there[-1]]
    }
    assert len(rows) == (seen.animal == there[-1]).sum() == tab.animals.rows[there[-1]][2]


def test_a_sorted_table_still_chooses_the_right_animal(window, tmp_path):
    open_study(window, valley(tmp_path))
    table = window.data.survey.animals
    table.sortByColumn(4, Qt.SortOrder.AscendingOrder)
    table.selectRow(0)
    assert window.data.survey.animal == np.nanargmin([row[4] for row in table.rows]) != 0


def test_files_dropped_on_an_open_study_join_it_only_if_the_user_says_so(window, user, tmp_path):
    open_study(window, valley(tmp_path / "valley"))
    user.will_answer(0)
    drop(
        window,
        [
            write_rows(
                tmp_path / "more.csv", [("animal", "station", "datetime"), ("New", "C06", "2024-01-20 10:00")]
            )
        ],
    )
    assert {"New", "T01"} <= set(window.workspace.survey.animals.ids)
    user.will_answer(1, 1)
    drop(window, small_survey(tmp_path, [("animal", "station", "date"), ("A", "S0", "2024-03-14")]))
    assert "Save this study?" in user.asked[-1] and window.workspace.survey.animals.ids == ("A",)


def test_a_map_pans_zooms_and_saves(window, user, tmp_path):
    open_study(window, valley(tmp_path))
    settle(window)
    view, canvas = window.data.survey.map, window.data.survey.map.canvas
    whole = canvas.picture.view
    left, bottom, right, top = canvas.picture.limits
    assert (top - bottom) / canvas.picture.box.height() == pytest.approx(whole.scale, rel=0.01)
    click(view, "Zoom in")
    QTest.mousePress(canvas, LEFT, pos=QPoint(200, 200))
    QTest.mouseMove(canvas, QPoint(250, 200))
    QTest.mouseRelease(canvas, LEFT, pos=QPoint(250, 200))
    settle(window)
    assert canvas.picture.view.scale == pytest.approx(whole.scale / 1.4, rel=0.01)
    assert canvas.picture.view.x == pytest.approx(whole.x - 50 * whole.scale / 1.4)
    for ending, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        user.will_answer(tmp_path / f"map.{ending}")
        in_dialog(window, lambda: click(view, "Save…"), lambda dialog: click(dialog, "Save…"))
        settle(window)
        assert (tmp_path / f"map.{ending}").read_bytes().startswith(start)
    click(view, "Whole map")
    settle(window)
    assert canvas.picture.limits == pytest.approx((left, bottom, right, top), abs=2 * whole.scale)


def test_a_finding_leads_to_its_row_which_can_be_left_out_with_a_reason(window, tmp_path):
    photos = [
        ("A", "S0", "2024-03-14"),
        ("A", "S1", "2024-03-15"),
        ("B", "Nowhere", "2024-03-16"),
        ("B", "S2", "2024-03-17"),
    ]
    drop(window, small_survey(tmp_path, [("animal", "station", "date"), *photos]))
    tab, questions = window.data.survey, window.data.account.questions
    assert window.workspace.survey is None and "Nowhere" in words(questions)
    click(questions, "Show the row")
    assert [tab.records.rows[n][0] for n in range(len(tab.records.rows))] == ["4"]

    def explain(dialog):
        type_in(dialog.findChild(Text), "Smudged label")
        click(dialog, "Leave out")

    in_dialog(window, lambda: click(tab.records, "Leave out…"), explain)
    (rule,) = window.workspace.study.data.leave_out
    assert (rule.file, rule.row, rule.reason) == ("photos.csv", 4, "Smudged label")
    assert window.data.counts.numbers["detections"].text() == "3"
    assert tab.records.rows[2][:2] == ("4", "left out") and "Smudged label" in words(tab.settings)
    click(tab.settings.rules, "✕")
    settle(window)
    assert window.workspace.survey is None


def test_an_ambiguous_date_is_asked_about_and_a_column_can_be_corrected(window, tmp_path):
    photos = [
        ("A", "first", "S0", "03/04/2024"),
        ("A", "first", "S1", "03/05/2024"),
        ("A", "second", "S1", "03/06/2024"),
    ]
    drop(window, small_survey(tmp_path, [("animal", "revised", "station", "date"), *photos]))
    assert window.workspace.survey is None

    table = window.data.account.table
    assert table.dates.currentText() == "Please choose…" and table.meanings["animal"].value() == "animal"
    assert table.preview.rows[1] == ("2", *photos[0])
    pick(table.dates, "Month, day")
    pick(table.meanings["revised"], "Animal")
    settle(window)
    assert table.meanings["animal"].value() != "animal"
    window.data.account.files.selectRow(1)

    def search(dialog):
        dialog.search.setText("laea europe etrs89-extended")
        settle(window, figures=False)
        assert (
            "in the sea, or on a small island, at 13" in dialog.where.text()
            and dialog.where.level == "caution"
        )
        click(dialog, "OK")

    in_dialog(window, lambda: click(table, "Coordinate system"), search)
    survey = window.workspace.survey
    assert survey.animals.ids == ("first", "second") and window.workspace.study.data.crs == "EPSG:3035"
    days = sorted(survey.sessions[0].detections.time.astype("datetime64[D]").astype(str))
    assert days == ["2024-03-04", "2024-03-05", "2024-03-06"]


def test_an_answer_that_states_the_default_settles_its_warning(window, tmp_path):
    photos = [
        ("A", "S0", "2024-03-14 10:00"),
        ("A", "S0", "2024-03-14 10:01"),
        ("A", "S1", "2024-03-15 10:00"),
    ]
    drop(window, small_survey(tmp_path, [("animal", "station", "date"), *photos]))
    window.data.show_survey()
    pick(window.data.survey.settings.form.controls["detector_type"], "with counts")
    settle(window)
    click(window.data.survey.findings, "Keep them")
    settle(window)
    assert (
        "Bursts" not in words(window.data.survey.findings)
        and window.data.counts.numbers["detections"].text() == "3"
    )
    in_dialog(window, lambda: click(window.data.survey, "Dates and effort…"), lambda d: click(d, "OK"))
    assert "independence_minutes" in window.workspace.study.data.model_fields_set


def test_two_identities_are_merged_from_the_menu(window, tmp_path):
    open_study(window, valley(tmp_path))
    animals = len(window.workspace.survey.animals)

    def merge(dialog):
        click(dialog, "OK")
        assert "Choose two animals" in dialog.fault.text()
        pick(dialog.animal, first)
        pick(dialog.same_as, second)
        click(dialog, "OK")

    first, second = [row[0] for row in window.data.survey.animals.rows if row[1] == "F"][:2]
    in_dialog(window, lambda: menu(window, "Merge two"), merge)
    assert len(window.workspace.survey.animals) == animals - 1


def test_values_are_left_out_and_a_clock_is_corrected_by_choosing(window, tmp_path):
    photos = [("A", "S0", "2024-03-14 10:00", "adult"), ("A", "S1", "2000-01-02 10:00", "adult")]
    photos.append(("B", "S2", "2024-03-15 10:00", "young"))
    drop(window, small_survey(tmp_path, [("animal", "station", "date", "stage"), *photos]))

    def reset_clock(dialog):
        pick(dialog.detector, "S1")
        pick(dialog.by_hours, "showed")
        dialog.showed.setDate(QDate(2000, 1, 1))
        dialog.actual.setDate(QDate(2024, 6, 1))
        click(dialog, "OK")

    def young(dialog):
        pick(dialog.column, "stage")
        settle(window, figures=False)
        dialog.values.set_value(["young"])
        click(dialog, "OK")

    in_dialog(window, lambda: menu(window, "Correct a camera"), reset_clock)
    in_dialog(window, lambda: menu(window, "Leave out an animal"), young)
    survey = window.workspace.survey
    assert survey.animals.ids == ("A",)
    assert str(survey.sessions[0].detections.time.max().astype("datetime64[m]")) == "2024-06-02T10:00"


def test_a_refused_value_is_explained_and_the_control_goes_back(window, user, tmp_path):
    open_study(window, valley(tmp_path))
    visit(window, window.habitat)
    type_in(window.habitat.settings.buffer, "-5")
    assert "Buffer (m): It must be greater than 0." in user.message()
    assert window.habitat.settings.buffer.text() == "8000" and not window.isWindowModified()
    type_in(window.habitat.settings.buffer, "wide")
    assert window.habitat.settings.buffer.property("invalid") and not window.isWindowModified()


def test_a_field_needs_its_classes_and_a_long_code_keeps_its_digits(window, tmp_path):
    open_study(window, valley(tmp_path))
    study = window.workspace.study
    habitat = study.habitat.but(layer="park.geojson", field="name", classes=[31100123.0])
    dialog = HabitatLayerDialog(window, study, habitat, "park.geojson", False)
    settle(window, figures=False)
    assert [dialog.classes.item(n).text() for n in range(2)] == ["Valley Park", "31100123"]
    assert dialog.settings()["classes"] == (31100123.0,)
    dialog.classes.set_value(())
    dialog.accept()
    assert "Tick the classes" in dialog.fault.text() and not dialog.result()


def test_layers_change_the_mask_and_reach_the_model(window, user, tmp_path):
    open_study(window, valley(tmp_path))
    tab, workspace = window.habitat, window.workspace
    visit(window, tab)
    cells = len(workspace.habitat.mask)
    click(tab.settings.excluded, "✕")
    settle(window)
    assert len(workspace.habitat.mask) > cells

    west, north = (
        workspace.habitat.mask.xy.min(axis=0)[0] - 2000,
        workspace.habitat.mask.xy.max(axis=0)[1] + 2000,
    )
    cover = np.tile(np.array([1, 2], "uint8"), (60, 30))
    cover[:4] = 3
    placing = {"crs": workspace.survey.crs, "transform": rasterio.Affine(2000, 0, west, 0, -2000, north)}
    with rasterio.open(
        tmp_path / "land cover.tif", "w", "GTiff", 60, 60, 1, dtype="uint8", **placing
    ) as file:
        file.write(cover, 1)

    def keep_two_classes(dialog):
        for index in (0, 1):
            dialog.classes.item(index).setCheckState(Qt.CheckState.Checked)
        click(dialog, "OK")

    def as_classes(dialog):
        click(dialog, "Numbers are codes for classes")
        click(dialog, "OK")

    user.will_answer(*[tmp_path / "land cover.tif"] * 2, tmp_path / "lake.geojson")
    in_dialog(window, lambda: click(tab, "Choose… Habitat"), keep_two_classes)
    in_dialog(window, lambda: click(tab, "Add… Covariates"), as_classes)
    in_dialog(window, lambda: click(tab, "Add… Regions"), lambda dialog: click(dialog, "OK"))
    assert set(workspace.habitat.mask.covariates["land_cover"]) == {"1", "2"}
    assert workspace.study.habitat.classes == (1, 2)

    visit(window, window.models)
    click(window.models.editor.formulas["density"], "land_cover")
    fit(window)
    found = {(e.parameter, e.group) for e in workspace.results["basic"].estimates}
    assert {("abundance", "region=Valley Park"), ("abundance", "region=lake")} <= found
    assert any(parameter == "beta_density_land_cover" for parameter, _ in found)


def test_animals_that_were_always_together_are_confirmed_as_a_group(window, tmp_path):
    path, (header, *photos) = valley(tmp_path), example_rows("valley", "photos.csv")
    cubs = [[f"{row[0]} cub", *row[1:]] for row in photos if row[0] in ("T01", "T14")]
    write_rows(tmp_path / "photos.csv", [header, *photos, *cubs])
    open_study(window, path)

    def confirm(dialog):
        dialog.ticks.set_value(
            [group for group in suggest_groups(window.workspace.survey) if "T14" in group.animals]
        )
        assert any(
            dialog.ticks.item(n).text().startswith("T01, T01 cub") for n in range(dialog.ticks.count())
        )
        click(dialog, "OK")

    in_dialog(window, lambda: menu(window, "Confirm animals"), confirm)
    assert window.workspace.study.data.groups == {"group": ("T14", "T14 cub")}
    assert "group" in window.workspace.survey.animals.covariates
