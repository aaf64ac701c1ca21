"""The window's smaller parts, and the rules that hold for all of it."""

import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from benchmarks.desk import settle, wait_until
from scr_core.base.errors import Cancelled
from scr_core.results.records import Average, ResultTable, Verdict
from scr_core.results.wording import group_title
from scr_core.study import Model, Study
from scrdesk.support import manual_folder
from scrdesk.tables import readable
from scrdesk.window.state.edits import with_habitat
from scrdesk.window.state.engine import habitat_key
from scrdesk.window.state.results_page import page_of
from scrdesk.window.state.wording import in_window_words
from scrdesk.window.widgets import theme
from scrdesk.window.widgets.forms import parse_number
from scrdesk.window.widgets.jobs import Runner
from scrdesk.window.widgets.table import shown
from tests.export.builders import make_results
from tests.window.user import fit, menu, open_study, valley, visit

LEAVING = """
import threading
from PySide6.QtWidgets import QApplication
from scrdesk.window.widgets.jobs import Runner
from scrdesk.window.widgets.table import TableView
app, started = QApplication([]), threading.Event()
def endless(progress):
    started.set()
    try:
        while True:
            progress("", None)
    finally:
        print("stopped")
table, runner = TableView(), Runner()
table.show_rows(["a"], [[1]])
table.copy()
if app.platformName() == "offscreen":  # Its stand-in clipboard outlives Python, unlike a real one.
    app.clipboard().clear()
runner.submit(endless)
started.wait()
"""


@pytest.mark.parametrize(
    ("text", "number"), [("1,5", 1.5), ("0,125", 0.125), ("8,000", 8000), ("12 500.5", 12500.5)]
)
def test_numbers_are_read_as_people_type_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["1,2,3", "1,5.3", "1.500,250", "nan"])
def test_a_muddled_number_is_refused_rather_than_guessed(text):
    with pytest.raises(ValueError):
        parse_number(text)


def test_remedies_and_groups_are_put_in_the_windows_words():
    remedy = "Set time_zone under [data] for “time_zone” in first_day.csv."
    assert (
        in_window_words(remedy)
        == "Set “Time zone” under “How the files are read” for “time_zone” in first_day.csv."
    )
    assert group_title("region=East;West;sex=F") == "East;West, females"


@pytest.mark.parametrize(("weight", "level"), [(0.004, "note"), (0.008, "unreliable")])
def test_an_average_is_unreliable_once_unreliable_models_weigh_enough_together(tmp_path, weight, level):
    models = [(Model(name="a"), {}), *((Model(name=name), {"level": "unreliable"}) for name in "bc")]
    results = make_results(tmp_path, models=models)
    weights = (1 - 2 * weight, weight, weight)
    ranking = tuple(replace(rank, weight=w) for rank, w in zip(results.ranking, weights, strict=True))
    average = Average("average", "1", results["a"].estimates)
    assert page_of(replace(results, ranking=ranking, averages=(average,)), "average").level == level


def test_an_average_leads_with_the_inflated_intervals_if_a_model_that_needs_them_weighs_in_it(tmp_path):
    results = make_results(tmp_path, models=[(Model(name=name), {}) for name in "ab"])
    rows = tuple(
        replace(e, lower_inflated=e.lower / 2, upper_inflated=2 * e.upper) for e in results["a"].estimates
    )
    models = tuple(
        replace(result, verdicts=(Verdict(check, check, "caution", "", value=2.0),))
        for result, check in zip(results.models, ("closure", "overdispersion"), strict=True)
    )
    ranking = tuple(replace(rank, weight=0.5) for rank in results.ranking)
    page = page_of(
        replace(results, models=models, ranking=ranking, averages=(Average("average", "1", rows),)), "average"
    )
    assert (
        page.estimates.columns[2] == "95% interval, inflated by ĉ"
        and "inflated 95% interval" in page.headline
    )


def test_years_and_row_numbers_are_shown_without_a_comma():
    table = readable(ResultTable("projection", "", ("year", "row", "median"), ((2031.0, 1200, 1500.0),)))
    assert list(map(shown, table.rows[0])) == ["2031", "1200", "1,500"]


def test_a_runner_works_off_the_qt_thread_supersedes_and_cancels(qtbot):
    runner, heard, gate = Runner(), [], threading.Event()
    runner.submit(lambda progress: gate.wait(), heard.append, heard.append, key="same")
    runner.submit(lambda progress: threading.current_thread(), heard.append, key="same")
    runner.submit(lambda progress: "never", heard.append, heard.append).cancel()
    gate.set()
    wait_until(lambda: not runner.busy)
    worker, stopped = heard
    assert worker is not threading.main_thread() and isinstance(stopped, Cancelled)


def test_the_program_leaves_cleanly_with_a_job_running_and_a_table_on_the_clipboard(qapp):
    finished = subprocess.run([sys.executable, "-c", LEAVING], capture_output=True, timeout=120)
    assert (finished.returncode, finished.stdout.strip()) == (0, b"stopped"), finished.stderr


def test_the_document_model_needs_no_qt():
    modules = [path.stem for path in (Path(theme.__file__).parents[1] / "state").glob("[a-z]*.py")]
    code = "".join(f"import scrdesk.window.state.{name}\n" for name in modules)
    subprocess.run(
        [sys.executable, "-c", f"{code}import sys\nassert 'PySide6' not in sys.modules"], check=True
    )


def test_the_qt_thread_opens_none_of_the_users_files(window, user, tmp_path):
    path, opened, watching = valley(tmp_path / "field"), [], [True]

    def audit(event, arguments):
        if watching and event == "open" and str(tmp_path / "field") in str(arguments[0]):
            opened.append(threading.current_thread() is threading.main_thread())

    sys.addaudithook(audit)
    open_study(window, path)
    for tab in window.tabs[:4]:
        visit(window, tab)
    fit(window)
    user.will_answer(tmp_path / "field" / "report.html")
    menu(window, "Technical report")
    menu(window, "Save")
    settle(window)
    watching.clear()
    assert len(opened) > 5 and not any(opened)


def test_the_keyboard_fits_what_is_being_typed_and_changes_tab(window, tmp_path):
    open_study(window, valley(tmp_path))
    window.activateWindow()
    wait_until(window.isActiveWindow, 10)
    QTest.keyClick(window, Qt.Key.Key_2, Qt.KeyboardModifier.ControlModifier)
    buffer = window.habitat.settings.buffer
    buffer.setFocus()
    buffer.selectAll()
    QTest.keyClicks(buffer, "7000")
    QTest.keyClick(buffer, Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    settle(window)
    assert window.results.isVisible() and window.workspace.results.habitat.buffer_m == 7000


def test_the_theme_reaches_the_window_and_its_figures(window, tmp_path):
    open_study(window, valley(tmp_path))
    pictures = []
    for name, dark in (("Dark theme", True), ("Light theme", False)):
        menu(window, name)
        settle(window)
        assert (window.grab().toImage().pixelColor(3, 300).lightness() < 128) == dark
        pictures.append(window.data.survey.map.canvas.picture.image)
    assert pictures[0] != pictures[1]


def test_help_shows_every_page_of_the_manual(window):
    menu(window, "Manual")
    settle(window)
    manual = window.help_menu.manual
    names = [page.name for page in manual.pages]
    assert sorted(names) == sorted(path.stem for path in manual_folder().rglob("*.md"))
    assert {tab.manual_page for tab in window.tabs} <= set(names)
    assert manual.reader.toPlainText().startswith(manual.pages[0].title)
    assert not any(image.isNull() for page in manual.pages for image in page.images.values())
    manual.search.setText("GeoPackage")
    assert manual.reader.textCursor().selectedText().lower() == "geopackage"


def test_the_habitat_is_laid_out_again_when_one_site_does_without_a_shared_layer():
    habitat = {"exclude": ["lakes.gpkg"], "sites": {"North": {"fenced": True}}}
    study = Study(data={"detections": "records.csv"}, habitat=habitat)
    assert habitat_key(with_habitat(study, "North", exclude=())) != habitat_key(study)
    assert habitat_key(with_habitat(study, "North", fenced=True)) == habitat_key(study)
