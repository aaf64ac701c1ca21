"""Loading and saving design files, and the designs that come with SCR Desk."""

from importlib.resources import files
from pathlib import Path

from scr_core.base.atomic import write_text
from scr_core.base.errors import InputError
from scr_core.planning.settings.design import FORMAT, Design
from scr_core.study.paths import is_remote, locate, relative_name
from scr_core.study.toml import dump_toml, load_toml, parse_toml, read_text

STARTER = "example"


def shipped_designs() -> tuple[str, ...]:
    names = (item.name for item in (files("scr_core.resources") / "designs").iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml")))


def shipped_design(name: str) -> Design:
    text = (files("scr_core.resources") / "designs" / f"{name}.toml").read_text(encoding="utf-8")
    return parse_toml(text, Design, f"{name}.toml", newest_format=FORMAT, folder=Path.cwd())


def load_design(path: str | Path) -> Design:
    """Read a design file, or else the shipped design of that name. Raises InputError naming every fault."""
    path = Path(path)
    try:
        return load_toml(path, Design, newest_format=FORMAT, folder=path.absolute().parent)
    except InputError as error:
        if error.findings[0].code != "missing_file" or path.parent != Path():
            raise
    if (name := path.name.removesuffix(".toml")) in shipped_designs():
        return shipped_design(name)
    remedy = f"Check its name, or use a design that comes with SCR Desk: {', '.join(shipped_designs())}."
    raise InputError.of("There is no such file.", remedy, file=path, code="missing_file")


def design_files(design: Design) -> tuple[Path, ...]:
    """The layers that it reads."""
    layout, ground = design.layout, design.habitat
    names = (layout.detector_layer, layout.accessible_layer, ground.layer, *ground.exclude)
    return tuple(locate(design.folder, name) for name in names if name)


def rebased(design: Design, folder: Path) -> Design:
    """The same design, with its relative paths starting from another folder."""

    def renamed(name: str) -> str:
        return name if is_remote(name) else relative_name(locate(design.folder, name), folder.absolute())

    keys = ("detector_layer", "accessible_layer", "layer")
    changes: dict[str, object] = {key: renamed(name) for key in keys if (name := design.setting(key))}
    if design.habitat.exclude:
        changes["exclude"] = tuple(map(renamed, design.habitat.exclude))
    return design.with_settings(**changes).model_copy(update={"folder": folder.absolute()})


def design_text(design: Design, earlier: str = "") -> str:
    return dump_toml(design, earlier, format=FORMAT)


def save_design(design: Design, path: str | Path) -> Design:
    """Write the design whole or not at all, keeping the comments of the file that it replaces."""
    path = Path(path)
    current = [question for question in design.asked if design.answer_is_current(question)]
    design = rebased(design, path.absolute().parent)
    if current:  # Saving spells paths and whole numbers in another way, which would change the checksums.
        design = parse_toml(design_text(design), Design, path.name, folder=design.folder)
        renewed = {own: design.asked[own].but(settings=design.checksum(own)) for own in current}
        design = design.but(asked=design.asked | renewed)
    write_text(path, design_text(design, read_text(path) if path.is_file() else ""))
    return design
