import json
import random
import zipfile
from dataclasses import dataclass, fields, is_dataclass, replace

import numpy as np
import pytest

from scr_core.base.errors import InputError
from scr_core.results.codec import Encoder, decode
from scr_core.results.store import load_results, save_results
from tests.export.builders import make_results


def assert_same(one, other):
    if is_dataclass(one):
        assert type(one) is type(other)
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple | dict):
        assert type(one) is type(other)
        for pair in zip(*(v.items() if isinstance(v, dict) else v for v in (one, other)), strict=True):
            assert_same(*pair)
    elif isinstance(one, np.ndarray):
        np.testing.assert_array_equal(one, other, strict=True)
    else:
        assert one == other or (one != one and other != other)


@pytest.fixture
def stored(rich_results, tmp_path):
    save_results(rich_results, tmp_path / "study.scrfits")
    return tmp_path / "study.scrfits"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        text, block = archive.read("results.json").decode(), archive.read("arrays.bin")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("results.json", change(text))
        archive.writestr("arrays.bin", block)


def test_everything_comes_back(rich_results, stored):
    assert_same(rich_results, load_results(stored))


def test_dates_and_mixed_covariates_come_back(tmp_path):
    results = make_results(tmp_path)
    edges = np.arange("2024-01-01", "2024-01-12", dtype="M8[D]").astype("M8[s]")
    session = replace(
        results.survey.sessions[0], occasion_edges=edges, covariates={"items": 1.5, "array": "wet"}
    )
    results = replace(results, survey=replace(results.survey, sessions=(session,)))
    save_results(results, tmp_path / "a.scrfits")
    assert_same(results, load_results(tmp_path / "a.scrfits"))


def test_fields_may_be_added_with_a_default():
    @dataclass
    class Earlier:
        kept: float

    @dataclass
    class Later:
        kept: float
        added: tuple[str, ...] = ()

    assert decode(Encoder().encode(Earlier(2.5)), Later, b"") == Later(2.5)
    assert decode(Encoder().encode(Later(2.5, ("a",))), Earlier, b"") == Earlier(2.5)


def test_a_newer_format_says_to_update(stored):
    rewrite(stored, lambda text: json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"newer SCR Desk.*Update"):
        load_results(stored)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"<f8"', '"|O"'),
        ('"<f8",[36,2]', '"<f8",[36000000000,2000]'),
        ('"name":"doubtful"', '"name":"../../escape"'),
        ('"level":"ok"', '"level":"<script>"'),
        ('{"fields"', '{"os.system"'),
        ('"results":', '"results":' + "[" * 100_000),
    ],
    ids=["objects", "vast", "path", "literal", "class", "deep"],
)
def test_a_hostile_file_is_only_damaged(stored, old, new):
    rewrite(stored, lambda text: text.replace(old, new))
    with pytest.raises(InputError, match="damaged"):
        load_results(stored)


def test_a_damaged_file_is_never_read_as_other_numbers(stored, rich_results):
    whole, rng, refused = stored.read_bytes(), random.Random(1), 0
    for _ in range(40):
        at = rng.randrange(len(whole))
        stored.write_bytes(whole[:at] + rng.choice([b"", bytes([whole[at] ^ 4]) + whole[at + 1 :]]))
        try:
            assert_same(rich_results, load_results(stored))
        except InputError:
            refused += 1
    assert refused > 35
