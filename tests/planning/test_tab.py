"""The design tab, used as a person would."""

from dataclasses import replace

import pyogrio
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest

from benchmarks.desk import settle, wait_until, work_without_a_display
from scr_core.analysis.run import run_study
from scr_core.examples import copy_example
from scr_core.planning.running import workers
from scr_core.planning.settings.file import load_design, shipped_design
from scr_core.study.file import load_study
from scrdesk.cli import execute
from scrdesk.window.design.tab import STALE, DesignTab
from scrdesk.window.design.work import with_ground
from scrdesk.window.widgets import dialogs, theme
from tests.export.builders import make_survey
from tests.window.user import User, click, pick, type_in

work_without_a_display()


@pytest.fixture
def user(monkeypatch):
    user = User()
    for name in ("tell", "ask", "open_file", "save_file", "choose_folder"):
        monkeypatch.setattr(dialogs, name, user.answerer(name))
    yield user
    assert not user.told


@pytest.fixture
def new_tab(qtbot, user, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "default_workers", lambda: 1)
    theme.apply(dark=False)
    tabs = []

    def make():
        tabs.append(tab := DesignTab(folder=tmp_path / "kept"))
        qtbot.addWidget(tab)
        tab.resize(1340, 600)
        tab.show()
        settle(tab, figures=False)
        return tab

    yield make
    for tab in tabs:
        tab.shutdown()


@pytest.fixture
def tab(new_tab):
    return new_tab()


def enter(tab, key, text):
    type_in(tab.panel.controls[key], text)
    settle(tab, figures=False)


def choose(tab, action):
    (found,) = [each for each in tab.findChildren(QAction) if each.text().startswith(action)]
    assert found.isEnabled()
    found.trigger()
    settle(tab, figures=False)


def test_expectations_follow_the_settings(tab):
    assert tab.minimumSizeHint().width() < 1340 and tab.minimumSizeHint().height() < 600
    assert tab.view.expected == {
        "Animals seen": "37",
        "Recaptures": "115",
        "At another detector": "64",
        "Rough CV": "17%",
    }
    enter(tab, "detector_price", "100")
    enter(tab, "blocks", "2")
    assert tab.view.expected["Cost"] == "3,200"
    assert int(tab.view.expected["Animals seen"]) < 37
    enter(tab, "survival", "65")
    assert tab.design.species.survival == 0.65


def test_a_bad_value_changes_nothing_and_an_impossible_design_says_why(tab):
    enter(tab, "survival", "180")
    assert "not changed" in tab.view.notice.text()
    assert (tab.design.species.survival, tab.panel.controls["survival"].text()) == (0.8, "80")
    enter(tab, "litter_size", "900")
    assert ("explodes" in tab.view.notice.text(), tab.view.expected) == (True, {})
    click(tab, "Simulate")
    settle(tab, figures=False)
    assert (tab.outcome, tab.view.notice.level) == (None, "unreliable")


def test_a_comma_parts_values_unless_it_marks_thousands(tab):
    enter(tab, "try:spacing_m", "800,900, 1,500 2,500 10,000")
    assert tab.design.vary["spacing_m"] == (800, 900, 1500, 2500, 10_000)


def test_a_preset_fills_the_calendar_and_a_season_can_be_dragged(tab):
    pick(tab.panel.controls["preset"], "red fox")
    assert (tab.design.species.breeding_peak, tab.panel.controls["survival"].text()) == ("04-20", "65")
    strip = tab.panel.calendar
    QTest.mouseClick(strip, Qt.MouseButton.LeftButton, pos=QPoint(strip.width() - 8, strip.height() * 5 // 8))
    assert tab.design.species.breeding_peak.startswith("12-")
    assert tab.panel.controls["preset"].value() is None


def test_the_tab_and_the_command_give_the_same_table_and_the_proposal_is_two_pages(tab, user, tmp_path):
    enter(tab, "try:duration_days", "30, 60")
    enter(tab, "replicates", "10")
    click(tab, "Simulate")
    settle(tab)
    assert tab.view.sentence.text().startswith("Run for about")
    assert tab.view.chart.canvas.picture
    assert [row[0] for row in tab.view.table.rows] == ["30 days", "60 days"]
    user.will_answer(tmp_path / "design.toml", tmp_path / "tab", tmp_path / "report.pdf")
    for action in ("Save as", "Tables and report", "Proposal"):
        choose(tab, action)
    assert (
        execute(["simulate", str(tmp_path / "design.toml"), "--out", str(tmp_path / "cli"), "--workers", "1"])
        == 0
    )
    (table,) = (tmp_path / "tab").glob("* results/summary.csv")
    assert table.read_bytes() == (tmp_path / "cli" / "summary.csv").read_bytes()
    assert b"/Type/Pages/Count 2/" in (tmp_path / "report.pdf").read_bytes()
    enter(tab, "detectors", "30")
    assert tab.view.notice.text() == STALE


def test_cancel_keeps_what_is_done_even_after_the_program_closes(new_tab):
    tab = new_tab()
    enter(tab, "replicates", "5000")
    click(tab, "Simulate")
    wait_until(lambda: tab.outcome and tab.outcome.answer.judged)
    click(tab, "Cancel")
    settle(tab, figures=False)
    done = sum(map(len, tab.outcome.done))
    assert tab.view.sentence.text().startswith(f"Unfinished ({done:,} of 45,000 replicates)")
    assert tab.run_button.text() == "Carry on"
    tab.shutdown()

    again = new_tab()
    assert again.design.replicates == 5000
    click(again, "Simulate")
    wait_until(lambda: again.outcome)
    assert sum(map(len, again.outcome.done)) >= done > 0


def test_the_open_study_gives_sites_habitat_and_species_and_a_layout_for_the_gps(tab, user, tmp_path):
    results = run_study(load_study(copy_example("valley", tmp_path)), ["basic"])
    assert not tab.panel.use_pilot.isEnabled()
    tab.set_study_context(results.survey, results.habitat, results)
    for button in (tab.panel.use_study, tab.panel.use_pilot):
        button.click()
        settle(tab, figures=False)
    assert int(tab.view.expected["Animals seen"]) == pytest.approx(len(results.survey.animals), rel=0.1)

    user.will_answer(tmp_path / "park.geojson", tmp_path / "sites.gpx", tmp_path / "design.toml")
    tab.panel.controls["accessible_layer"].choose.click()
    pick(tab.panel.controls["arrangement"], "Propose")
    enter(tab, "detectors", "20")
    choose(tab, "The layout on the map")
    choose(tab, "Save as")
    sites, park = (pyogrio.read_dataframe(tmp_path / name, layer=0) for name in ("sites.gpx", "park.geojson"))
    assert len(sites) == 20
    assert sites.within(park.geometry[0].buffer(1e-4)).all()
    assert load_design(tmp_path / "design.toml").layout.accessible_layer == "park.geojson"


def test_the_note_names_the_session_whose_sites_were_taken():
    survey = make_survey(("2023", "2024"))
    first, last = survey.sessions
    unfinished = replace(last, detections=last.detections.where(last.detections.animal < 2))
    _, note = with_ground(shipped_design("example"), replace(survey, sessions=(first, unfinished)), None)
    assert note == "The sites are those of the study's session “2023”."
