"""From the [habitat] and [[region]] tables to masks of any buffer and spacing."""

from scr_core.readers.habitat.reading import read_habitat
from scr_core.readers.habitat.sources import HabitatSources, plain_habitat

__all__ = ["HabitatSources", "plain_habitat", "read_habitat"]
