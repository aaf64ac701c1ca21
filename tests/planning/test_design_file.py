import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from scr_core.base.errors import InputError
from scr_core.planning.running.trial import Trials
from scr_core.planning.scenarios.plan import make_plan, preview
from scr_core.planning.settings.design import TABLE_OF, Design
from scr_core.planning.settings.file import load_design, save_design, shipped_design, shipped_designs
from scr_core.planning.settings.tables import Costs, Ground, LayoutSettings, Species, Timing
from scr_core.planning.settings.variants import applied, variants
from scr_core.study.toml import parse_toml
from tests.planning.builders import answered, example

FIXTURE = Path(__file__).with_name("format-1.toml")


def parsed(text):
    return parse_toml(text, Design, "design.toml", folder=FIXTURE.parent)


def test_format_1_still_opens_and_means_the_same():
    design = load_design(FIXTURE)
    assert design.species.sigmas == pytest.approx((1785.4, 2400), abs=0.1)
    assert (design.species.survival, design.species.breeding_share) == (0.8, 0.4)
    answer = answered(design)
    assert [s.settings for s in answer.plan.scenarios] == [
        {"case": case, "group_size": size, "cohesion": 0.5}
        for case in ("two blocks", "one block")
        for size in (1, 4)
    ]
    assert [s.expected.detectors_needed for s in answer.plan.scenarios] == [18, 18, 36, 36]
    assert {row.estimator for row in answer.summary if row.failed < 3} == {"spatial", "classical"}


OTHER_KEYS_OF_FORMAT_1 = """
layout = { detector_layer = "sites.csv", accessible_layer = "roads.shp" }
habitat = { layer = "park.shp", exclude = ["lakes.shp"] }
species = { sigma_m = 900, male_home_range_km2 = 60, g0 = 0.2, breeding_share = 0.3, group_size = 2, cohesion = 1 }
case = [{ name = "by rate", settings = { lambda0_per_day = 0.05 } }]
estimator = [
    { name = "a", method = "bayes", point = "mode", bound_times_alive = 3 },
    { name = "b", method = "bayes", point = "median", bound_above_seen = 100 },
]
"""


def test_the_keys_that_the_fixture_cannot_hold_mean_the_same():
    design = parsed(OTHER_KEYS_OF_FORMAT_1)
    assert (design.layout.arrangement, design.species.shape) == ("given", "half_normal")
    assert design.species.sigmas == pytest.approx((900, 1785.4), abs=0.1)
    assert applied(design, variants(design)[0]).species.hazard(2) == pytest.approx(0.1)


def test_a_newer_format_says_so_before_anything_else():
    with pytest.raises(InputError, match=r"format 2, from a newer SCR Desk.*Install the newest"):
        parsed("format = 2\nunheard_of = 1")


def test_saving_keeps_the_meaning_the_comments_and_the_layers(tmp_path):
    (path := tmp_path / "a.toml").write_text(FIXTURE.read_text("utf-8"), "utf-8")
    design = load_design(path).with_settings(sigma_m=900, accessible_layer="roads.shp")
    save_design(design, path)
    assert load_design(path).model_dump() == design.model_dump()
    assert path.read_text("utf-8").startswith("# A design of format 1")
    (tmp_path / "inner").mkdir()
    assert save_design(design, tmp_path / "inner" / "b.toml").layout.accessible_layer == "../roads.shp"


def test_no_key_is_in_two_tables():
    assert len(TABLE_OF) == sum(len(t.model_fields) for t in (LayoutSettings, Ground, Species, Timing, Costs))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[species]\nsurvivl = 0.8", "row 2.*Did you mean “survival”"),
        ("[layout]\nduration_days = 30", r"belongs under \[survey\]"),
        ("[species]\nsurvival = 80", "survival cannot be “80”"),
        ("[species]\nsigma_m = 1\nhome_range_km2 = 2", "say the same thing"),
        ('[species]\npreset = "slw"', "Did you mean “slow”"),
        ('[survey]\nstart = "15-03"', "Write the month first"),
        ("[vary]\ngroupsize = [1]", "Did you mean “group_size”"),
        ("[vary]\ncohesion = [0, 2]", "cohesion = 2"),
        ("[vary]\ncohesion = [1, 1.0]", "same cohesion twice"),
        ('[vary]\nlayer = ["a.shp"]', "cannot change “layer”"),
        ('[[case]]\nname = "a"\n[[case]]\nname = "a"', "used twice"),
        ('[vary]\nyears = [2]\n[[case]]\nname = "a"\nsettings = {years = 3}', "Keep one"),
        ("[vary]\nsigma_m = [900]\nhome_range_km2 = [50]", "say the same thing"),
        ('[vary]\ng0 = [0.1]\n[[case]]\nname = "a"\nsettings = {trap_rate = 3}', "say the same thing"),
        ('[vary]\nspacing_m = ["3000"]', "spacing_m = 3000 without quotation marks"),
        ('[[estimator]]\nname = "a"\npoint = "mode"', 'need method = "bayes"'),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def test_a_shipped_design_is_found_by_name_but_never_hides_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_design("bischof").replicates == load_design("bischof.toml").replicates == 1000
    Path("bischof.toml").write_text("replicates = 5")
    assert load_design("bischof.toml").replicates == 5
    with pytest.raises(InputError, match="dupont-duration"):
        load_design("dupond")
    with pytest.raises(InputError, match="no such file"):
        load_design("elsewhere/gardner.toml")


def test_the_shipped_designs_have_the_papers_numbers_of_data_sets():
    sets = {
        name: len(variants(d)) * d.replicates for name in shipped_designs() if (d := shipped_design(name))
    }
    assert (sets["dupont-duration-printed"], sets["dupont-timing-printed"]) == (13_200, 9_900)
    assert (sets["bischof"], sets["bischof-half"], sets["gardner"], sets["blanc"]) == (
        40_000,
        35_000,
        300,
        400,
    )


def test_a_varied_key_takes_the_place_of_its_alternative():
    design = example(vary={"sigma_m": [500], "preset": ["fast"]})
    species = applied(design, variants(design)[0]).species
    assert (species.sigmas, species.litter_size) == ((500,), 10)


def test_a_varied_preset_does_not_override_a_key_of_a_case():
    design = example(vary={"preset": ["fast"]}).but(cases=[{"name": "a", "settings": {"survival": 0.5}}])
    species = applied(design, variants(design)[0]).species
    assert (species.survival, species.litter_size) == (0.5, 10)


def test_python_is_told_of_an_unknown_setting():
    with pytest.raises(ValueError, match="Did you mean “detectors”"):
        example(detectrs=3)


def test_too_many_scenarios_are_refused_before_they_are_listed():
    many = dict.fromkeys(
        ("detectors", "blocks", "group_size", "years", "columns", "cluster_size"), range(2, 40)
    )
    with pytest.raises(InputError, match="scenarios"):
        make_plan(example(vary=many))


NUMBERS = ("0", "-1", "1", "2", "0.5", "1e-9", "0.01", "1e6", "1e300", "nan", "inf", "9" * 30)
SHAPES = ("true", '""', '"x"', "[]", "[1]", '["a", 1]', "[[0, 0]]", "[[0, 0], [0, 0]]", "{}", "{a = 1}")
TIMES = ("2024-02-29", "12:00:00", '"02-30"')
WORDS = ("given", "proposed", "checkerboard", "single", "years", "POLYGON ((0 0, 1 1))", "EPSG:4326")
ODD_VALUES = (*NUMBERS, *SHAPES, *TIMES, *(f'"{word}"' for word in WORDS))


def mutated(rng, lines):
    lines = list(lines)
    for _ in range(rng.choice((1, 1, 2, 3))):
        at = rng.randrange(len(lines))
        match rng.randrange(8):
            case 0:
                del lines[at]
            case 1:
                lines.insert(rng.randrange(len(lines)), lines[at])
            case 2:
                cut = rng.randrange(len(lines[at]) + 1)
                lines[at] = lines[at][:cut] + rng.choice("[]{}\"'=.,\\\0é\n") + lines[at][cut + 1 :]
            case _:
                lines[at] = re.sub("= .*", "= " + rng.choice(ODD_VALUES), lines[at])
    return "\n".join(lines)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_design_is_simulated_or_refused_and_never_crashes():
    rng, simulated = random.Random(1), 0
    lines = [line for line in FIXTURE.read_text("utf-8").splitlines() if line]
    for _ in range(400):
        with suppress(InputError):
            design = parsed(mutated(rng, lines))
            Trials(preview(applied(design, variants(design)[-1])).scenarios[0]).draw(0)
            simulated += 1
    assert 40 < simulated < 360
