import html
import json
import re
import subprocess
import warnings
from collections import Counter
from dataclasses import replace

import docx
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from PIL import Image
from pyproj import Transformer

from scr_core.base.charts import Chart, Series
from scr_core.base.errors import InputError, OutputError
from scr_core.export.documents.content import Callout, Heading, HeadlineNumbers, Paragraph, Publication
from scr_core.export.documents.formats import save_publication
from scr_core.export.documents.tables import laid_out
from scr_core.export.figures import Illustrator
from scr_core.export.report.numbers import main_numbers
from scr_core.export.report.write import write_figures, write_report, write_summary
from scr_core.export.sheets import Sheet
from scr_core.figures.catalogue import result_figures
from scr_core.figures.chart import chart_figure
from scr_core.figures.labels import PointLabels
from scr_core.figures.lettering import BASE_FONT, families_for, in_reading_order
from scr_core.figures.save import png_bytes
from scr_core.figures.style import LIGHT, Page, new_figure
from scr_core.results.records import Verdict
from scr_core.study import Model
from tests.export.builders import AWKWARD, ORIGIN, make_programme, make_results
from tests.export.reading import text_of
from tests.export.test_figures import texts
from tests.outside import program, require

MARKUP = ('#read("a.txt")', "*bold* _it_ `raw`", "$x^2$ @ref <label>", "// gone", "{{ 7*7 }}", "</w:t>&amp;")
CHINESE, HINDI, ARABIC = "虎林", "कान्हा", "غابة"


def with_settings(results, **settings):
    return replace(results, study=results.study.but(report=results.study.report.but(**settings)))


@pytest.mark.parametrize("suffix", [".pdf", ".docx", ".html"])
def test_users_text_stays_text_wherever_it_stands(tmp_path, suffix):
    elements = [
        element
        for text in MARKUP
        for element in (
            *(Heading(text), Paragraph(f"{text}\x07"), Callout("note", text, text)),
            *(Sheet("", text, (text,), [(text,)]), HeadlineNumbers([("1", text, text)])),
        )
    ]
    save_publication(Publication("A title", "Summary", elements), path := tmp_path / f"a{suffix}")
    found = html.unescape(text_of(path)) if suffix == ".html" else text_of(path)
    navigation = suffix == ".html"
    assert {text: found.count(text) for text in MARKUP} == dict.fromkeys(MARKUP, 9 + navigation)


def test_the_same_results_give_the_same_file(tmp_path):
    for name in ("a.pdf", "b.pdf", "a.html", "b.html"):
        write_summary(make_results(tmp_path), tmp_path / name)
    assert all(
        (tmp_path / f"a.{end}").read_bytes() == (tmp_path / f"b.{end}").read_bytes()
        for end in ("pdf", "html")
    )


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(OutputError, match=r"\.pdf, \.docx or \.html"):
        save_publication(Publication("", "", []), tmp_path / "a.odt")


@pytest.mark.parametrize("several", [False, True], ids=["one site", "programme"])
def test_the_summary_keeps_to_two_pages_however_much_is_wrong(tmp_path, several):
    survey = make_programme() if several else None
    results = make_results(tmp_path, ("2022", "2023", "2024"), survey=survey, authors="A. Author")
    checks = tuple(Verdict(str(n), f"Check {n}", "caution", "It is so very long, " * 200) for n in range(12))
    write_summary(replace(results, models=(replace(results["basic"], verdicts=checks),)), tmp_path / "a.pdf")
    text = " ".join((pages := text_of(tmp_path / "a.pdf")).split())
    assert pages.count("\f") <= 2
    assert all(
        words in text for words in ("A. Author", "How many tigers", "rising or falling", "12 concerns")
    )


def test_the_summary_counts_the_animals_in_the_region(tmp_path):
    results = make_results(tmp_path)
    rows = [replace(e, parameter="realised_abundance") if e.group else e for e in results["basic"].estimates]
    write_summary(
        replace(results, models=(replace(results["basic"], estimates=tuple(rows)),)), tmp_path / "a.docx"
    )
    cards = [cell.text for cell in docx.Document(tmp_path / "a.docx").tables[0].rows[0].cells]
    assert cards[:2] == [
        f"9\ntigers in {AWKWARD[1]}\n95% interval 6 to 14",
        "12.6\ntigers per 100 km²\n95% interval 8.6 to 18.5",
    ]


def test_the_user_chooses_the_models_and_sections_and_adds_their_own(rich_results, tmp_path):
    Image.new("RGB", (90, 30), "red").save(rich_results.study.folder / "logo.jpg")
    chosen = {"model": "doubtful", "leave_out_models": ("stuck",), "leave_out": ("data", "animals", "checks")}
    results = with_settings(
        rich_results, **chosen, notes="One note.\nAnother.", logo="logo.jpg", withhold_locations=True
    )
    write_report(results, tmp_path / "a.pdf")
    text = text_of(tmp_path / "a.pdf")
    assert "Results of the model “doubtful”" in text and "Model “sound (ML)”" in text and "Another." in text
    assert "Unreliable, do not report" in text.partition("Methods")[0]
    assert not re.search("stuck|The data\n|The animals|Checks", text)
    listing = subprocess.run(
        [program("pdfimages"), "-list", tmp_path / "a.pdf"], capture_output=True, text=True
    )
    assert re.search(r"image +90 +30 ", listing.stdout)


def test_a_logo_or_a_layer_that_is_none_is_refused_by_name(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    for settings in ({"logo": "a.csv"}, {"map_layers": "a.csv"}):
        with pytest.raises(InputError, match=r"a\.csv"):
            write_summary(make_results(tmp_path, **settings), tmp_path / "a.html")


def test_a_published_map_has_north_coordinates_names_and_the_users_road(tmp_path):
    ends = ORIGIN + np.array([[-9e5, 500], [-2000, 500], [3000, 700]])
    road = np.column_stack(Transformer.from_crs(32643, 4326, always_xy=True).transform(*ends.T)).tolist()
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": road}}
    (tmp_path / "main_road.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    results = make_results(tmp_path, map_layers="main_road.geojson", station_labels=True)
    (picture,) = (p for p in result_figures(results, results["basic"]) if p.name == "activity_centres_1")
    figure = Illustrator(results.study).draw(picture, Page(6))
    png_bytes(figure, 40)
    axes = figure.axes[0]
    assert {"N", "Easting (km)", "610", "C17", AWKWARD[2], "main road", "Region"} <= set(texts(figure))
    np.testing.assert_allclose(
        [c for c in axes.collections if isinstance(c, LineCollection)][-1].get_segments()[0], ends
    )
    assert np.ptp(axes.get_xlim()) < 40_000
    Illustrator(results.study).save(picture, tmp_path / "a.png", 85)
    assert Image.open(tmp_path / "a.png").width == int(85 / 25.4 * 300)


def test_no_name_on_a_map_hides_another():
    figure, axes = new_figure(LIGHT)
    xy = np.random.default_rng(1).random((150, 2))
    labels = PointLabels(axes, [f"Station {n}" for n in range(len(xy))], xy, 7, "black", 2)
    png_bytes(figure, 72)
    shown = {n: text.get_window_extent() for n, text in enumerate(labels.texts) if text.get_visible()}
    assert 20 < len(shown) < len(xy)
    assert all(box.padded(-0.1).count_overlaps(shown.values()) == 1 for box in shown.values())
    assert all(box.padded(2.5).contains(*axes.transData.transform(xy[n])) for n, box in shown.items())


def test_every_figure_is_written_at_a_journals_width(tmp_path):
    write_figures(make_results(tmp_path), tmp_path / "out", 129, "svg")
    widths = {
        p.stem: re.search(r'width="([\d.]+)pt', p.read_text("utf-8"))[1] for p in tmp_path.glob("out/*.svg")
    }
    assert {"survey", "activity_centres_1", "marks"} <= set(widths)
    np.testing.assert_allclose(np.array(list(widths.values()), float) / 72 * 25.4, 129)


def test_figures_have_the_letters_of_every_script():
    require(
        all(families_for(name) != [BASE_FONT] for name in (CHINESE, HINDI)),
        "no font has Chinese and Devanagari",
    )
    names = (CHINESE, HINDI, ARABIC)
    chart = Chart("a", " ".join(names), "", "", (Series("bars", np.arange(3.0), np.ones(3), HINDI),), names)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        png_bytes(chart_figure(chart), 40)


def test_an_arabic_name_leaves_the_numbers_after_it_in_their_order(tmp_path):
    def last_letter(text):
        """The outline of what is drawn farthest to the right."""
        points = TextPath((0, 0), text, 20, FontProperties(family=BASE_FONT)).vertices
        return np.round(points[points[:, 0] > points[:, 0].max() - 5, 1].max(), 2)

    sentence = f"{ARABIC}, 12.6, 95"
    assert last_letter(in_reading_order(sentence)) == last_letter("95") != last_letter(sentence)
    save_publication(Publication("A", "", [Paragraph(f"In {sentence} to 97")]), tmp_path / "a.pdf")
    command = [program("pdftotext"), "-bbox", tmp_path / "a.pdf", "-"]
    words = re.findall(r'xMin="([\d.]+)".*?>(.*?)</word>', subprocess.check_output(command, encoding="utf-8"))
    left = {word.strip("\u200e,"): float(x) for x, word in words}
    assert left["In"] < left["12.6"] < left["95"] < left["97"]


def test_no_table_leaves_fewer_than_three_rows_on_a_page(tmp_path):
    """Tables of every length, between paragraphs, meet the foot of a page at every row."""
    elements = [
        element
        for n in range(4, 34)
        for element in (
            Heading(f"Part {n}"),
            Sheet("", f"Of {n}", ("Name", "Words"), [(f"row{n}", "a few words " * 5)] * n),
        )
    ]
    save_publication(Publication("A", "", elements), tmp_path / "a.pdf")
    pages = text_of(tmp_path / "a.pdf").split("\f")
    counts = [Counter(re.findall(r"row(\d+)", page)) for page in pages]
    assert sum(count < int(n) for page in counts for n, count in page.items()) > 8, "many were broken"
    assert min(count for page in counts for count in page.values()) >= 3
    assert all(
        n in own for page, own in zip(pages, counts, strict=True) for n in re.findall(r"Part (\d+)", page)
    )


def test_a_long_narrow_table_is_folded_and_loses_no_row():
    rows = [[f"Animal {n}", f"-{n}"] for n in range(31)]
    table = laid_out(["Name", "Change"], rows)
    assert table["columns"] == ["Name", "Change", "", "Name", "Change", "", "Name", "Change"]
    unfolded = [row[start : start + 2] for start in (0, 3, 6) for row in table["rows"] if row[start]]
    assert unfolded == [[name, change.replace("-", "−")] for name, change in rows]
    assert sum(table["widths"]) <= 1.001


@pytest.mark.parametrize(("kind", "km2"), [("closed", "100"), ("jolly_seber", "311")])
def test_a_number_of_animals_stands_beside_the_area_in_which_it_was_counted(tmp_path, kind, km2):
    results = make_results(tmp_path, ("2023", "2024"), models=[(Model(name="basic", kind=kind), {})])
    habitat = replace(results.habitat, session_cells=(np.arange(1245), np.arange(400)))
    assert habitat.mask.area_km2 == 311.25
    first, *_ = main_numbers(replace(results, habitat=habitat), results.models[0])
    assert first.what == f"tigers in the {km2} km² of habitat around the detectors in 2024"
