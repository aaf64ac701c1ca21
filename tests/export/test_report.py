import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np

from scr_core.export.report.citations import REFERENCES
from scr_core.export.report.methods import methods_text
from scr_core.results.headline import headline
from scr_core.results.merit import best_model
from scr_core.results.records import Estimate
from scr_core.results.wording import number
from scr_core.study import Fixed, Model
from tests.export.builders import AWKWARD, make_results
from tests.outside import program

CITED = r"[A-Z]\w+(?: et al\.| and [A-Z]\w+)? (?:19|20)\d\d"
INSPECTOR = """<iframe src="{url}" width="1000" height="800"></iframe><pre id="found"></pre><script>
onload = () => {{
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  found.textContent = JSON.stringify({{
    text: page.body.innerText,
    scripts: page.scripts.length,
    links: all("[src], [href]").map(e => (e.getAttribute("src") || e.getAttribute("href")).slice(0, 5)),
    images: all("img").map(image => image.naturalWidth),
    titles: all("img").map(image => image.alt),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  }});
}};
</script>"""


def in_browser(report, folder):
    """What Chromium makes of the page, alone in a folder, with no name that it could look up."""
    (folder / "inspect.html").write_text(INSPECTOR.format(url=shutil.copy(report, folder / "r.html").name))
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"),
        *("--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}", "--dump-dom"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [program(os.environ.get("CHROMIUM", "chromium")), *flags, (folder / "inspect.html").as_uri()]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, check=True).stdout
    return json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', page, re.DOTALL)[1]))


def test_a_browser_shows_the_whole_report_offline(exported, tmp_path):
    page = in_browser(exported / "report.html", tmp_path)
    assert page["text"].startswith(f"Valley {AWKWARD[1]}") and page["scripts"] == 0
    assert all(link.startswith(("#", "data:")) for link in page["links"])
    assert len(page["images"]) > 5 and min(page["images"]) > 300
    assert page["titles"].count(f"Marks {AWKWARD[2]}") == 1, "only the check that failed has its chart"
    assert page["overflow"] == 0
    for words in ("14.2 tigers per 100 km² in =2024", "Random seed", "ab12" * 16, "UTM zone 43N", "numba"):
        assert words in page["text"]


def test_each_estimate_of_an_untrusted_model_is_marked(exported):
    sections = re.split("<h[23]", (exported / "report.html").read_text("utf-8"))
    for model, word in (("doubtful", "unreliable"), ("stuck", "not converged")):
        (section,) = (section for section in sections if f">Model “{model}”</h3>" in section)
        lines = re.findall(r"<tr><td>.*?</tr>", section)
        assert len(lines) == 8 and all(f"<td>{word}</td>" in line for line in lines)


def described(results):
    return methods_text(results, results.models)


def test_the_methods_describe_this_analysis(rich_results):
    methods = described(rich_results)
    text = methods.text
    for words in (
        "72 detections of 12 tigers",
        "35 binary proximity detectors, on 10 occasions in each of 2 sessions",
        "within 5,000 m",
        "earlier detection at the same detector and two latent classes",
        "spatial Jolly–Seber",
        "Gaussian step",
        "We held survival, recruitment, baseline detection and σ constant.",
        "should not be reported",
    ):
        assert words in text
    cited = set(re.findall(CITED, text))
    assert set(methods.references) == {REFERENCES[key] for key in cited}


def test_the_methods_claim_nothing_that_was_not_done(tmp_path):
    model = Model(name="collars", detection="exponential", distribution="binomial", fixed=Fixed(sigma=2000))
    text = described(make_results(tmp_path, models=[(model, {})])).text
    assert "We fixed σ at 2000 m." in text and "negative exponential" in text and "fixed rather" in text
    assert not re.search("AIC|Markov|Gardner|profile|latent|survival", text)


def test_the_methods_give_known_values_and_priors_with_their_units(tmp_path):
    priors = {"home_range_95": {"lower": 150, "upper": 400}, "lambda0": {"mean": 0.1, "sd": 0.02}}
    model = Model(name="known", method="bayes", fixed=Fixed(density=0.05), priors=priors)
    results = make_results(tmp_path, models=[(model, {})])
    (result,) = results.models
    sampled = replace(result, fit=replace(result.fit, draws=np.zeros((4, 100, 3))))
    text = described(replace(results, models=(sampled,))).text
    assert "We fixed density at 0.05 animals per km²." in text
    assert "the 95% home range (95% between 150 and 400 km²) and baseline detection (a mean of 0.1" in text


def test_the_methods_name_each_term_whole(tmp_path):
    models = [Model(name="a", density="~ `tree cover`"), Model(name="b", spatial=False, density="~ trend")]
    text = described(make_results(tmp_path, models=[(m, {}) for m in models])).text
    assert "density vary with tree cover." in text and "abundance vary with a trend over time" in text


def test_the_headline(tmp_path, rich_results):
    results = make_results(tmp_path)
    assert headline(results, results["basic"]) == "12.6 tigers per 100 km², 95% interval 8.6 to 18.5"
    per_km2 = make_results(tmp_path, density_unit="km2")
    assert headline(per_km2, per_km2["basic"]) == "0.126 tigers per km², 95% interval 0.086 to 0.185"
    growth = Estimate("overall_growth", estimate=0.953, lower=0.81, upper=1.12)
    trend = replace(results["basic"], estimates=(growth,))
    assert headline(results, trend) == "Growth rate 0.953 per year, 95% interval 0.810 to 1.120"
    assert best_model(rich_results).model.name == "sound (ML)"
    assert headline(rich_results, rich_results["stuck"]).startswith("Not converged, do not report: 14.2")


def test_rounding():
    values = (0, 9.996, 1977.2, -0.015415, 3e-9, float("inf"), float("nan"))
    assert [number(value) for value in values] == ["0", "10.0", "1,977", "-0.0154", "3.00e-09", "∞", ""]
    assert number(0.004, like=120) == "0.0040"


def test_the_methods_name_the_new_terms_and_the_clipping(tmp_path):
    model = Model(name="a", density="~ s(east) + y^2", baseline="~ T + Bk + (1 | detector)")
    results = make_results(tmp_path, models=[(model, {})])
    east = {"layer": "road.shp", "measure": "distance"}
    habitat = results.study.habitat.but(layer="park.shp", covariates={"east": east})
    methods = described(replace(results, study=results.study.but(habitat=habitat)))
    for words in (
        "spline of east",
        "square of the y",
        "trend over occasions",
        "previous occasion",
        "random effect",
    ):
        assert words in methods.text
    assert "mask was clipped" in methods.setting and "“east” was the distance in km" in methods.setting
    assert "clipped" not in described(results).text
    assert set(re.findall(CITED, methods.text)) <= set(REFERENCES)
