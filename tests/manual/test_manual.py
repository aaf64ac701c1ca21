"""The manual's commands, code and settings are run, and its links followed."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel

import scr_core
from scrdesk.window.manual import CONTENTS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", TEXT[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """Those in a `text` block need something that a test does not have, such as a cluster."""
    prose = re.sub(r"^```text\n.*?^```", "", TEXT[page], flags=re.MULTILINE | re.DOTALL)
    return [
        shlex.split(line, comments=True)
        for line in re.findall(r"^(?:    )?scrdesk (\w.*)$", prose, re.MULTILINE)
    ]


def having(find):
    return pytest.mark.parametrize("page", [page for page in PAGES if find(page)], ids=lambda page: page.name)


def succeeds(arguments, folder):
    run = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr


@having(lambda page: blocks(page, "python"))
def test_the_code_runs(page, tmp_path):
    (tmp_path / "script.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    succeeds(["-X", "utf8", "script.py"], tmp_path)


@having(commands)
def test_the_commands_run(page, tmp_path):
    scr_core.copy_example("valley", tmp_path)
    for arguments in commands(page):
        succeeds(["-m", "scrdesk", *arguments], tmp_path)


@having(lambda page: blocks(page, "toml"))
def test_the_settings_are_valid(page):
    for block in blocks(page, "toml"):
        if page.name == "design-file.md":
            assert scr_core.Design(**tomllib.loads(block))
            continue
        settings = tomllib.loads(
            block if "[model." not in block or "[[model]]" in block else f"[[model]]\nname = 'm'\n{block}"
        )
        assert scr_core.Study(**settings | {"data": {"detections": "a.csv"} | settings.get("data", {})})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[target], re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in TEXT[PAGES[0]]
    ] == []


def test_the_help_menu_lists_every_page_once():
    assert sorted(" ".join(CONTENTS.values()).split()) == sorted(page.stem for page in PAGES[1:])


def test_every_picture_is_shown_and_small():
    shown = {name for text in TEXT.values() for name in re.findall(r"images/([\w-]+\.png)", text)}
    sizes = {path.name: path.stat().st_size for path in (ROOT / "docs" / "images").iterdir()}
    assert set(sizes) == shown
    assert max(sizes.values()) < 150_000


def test_every_public_name_is_documented():
    for name in scr_core.__all__:
        assert getattr(scr_core, name)
        assert re.search(rf"`{name}\b", TEXT[ROOT / "docs" / "reference" / "python.md"]), name


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not field.exclude:
                yield field.alias or name
                yield from keys_of(field.annotation)
    for argument in getattr(annotation, "__args__", ()):
        yield from keys_of(argument)


def test_every_key_of_a_study_is_documented():
    pages = [page for page in PAGES if page.name.startswith("study-") or page.name == "bayes.md"]
    words = {word for page in pages for word in re.findall(r"\w+", TEXT[page])}
    assert set(keys_of(scr_core.Study)) - words == set()


def test_every_key_of_a_design_is_documented():
    """But for the tables that the program writes for itself."""
    fields = scr_core.Design.model_fields
    keys = {key for name in set(fields) - {"pilot", "asked"} for key in keys_of(fields[name].annotation)}
    keys |= {field.alias or name for name, field in fields.items() if not field.exclude}
    pages = [page for page in PAGES if page.name in ("design-file.md", "study-models.md", "bayes.md")]
    assert keys - {word for page in pages for word in re.findall(r"\w+", TEXT[page])} == set()


def test_the_controls_that_the_manual_names_are_in_the_window():
    """A control is named in bold. A bold phrase that ends a sentence, or starts with a small letter, is emphasis."""
    sources = (path for folder in ("app", "scr_core", "resources") for path in (ROOT / folder).rglob("*"))
    code = " ".join(path.read_text("utf-8") for path in sources if path.suffix in (".py", ".toml"))
    code = code.replace("&", "")
    tasks = [
        page for page in PAGES if page.stem in ("camera-survey", "genetic-survey", "monitoring", "planning")
    ]
    bold = {" ".join(text.split()) for page in tasks for text in re.findall(r"\*\*([^*]+)\*\*", TEXT[page])}
    names = {name for text in bold if text[0].isupper() and text[-1] != "." for name in text.split(" > ")}
    assert {name for name in names if f'"{name}' not in code} == set()
