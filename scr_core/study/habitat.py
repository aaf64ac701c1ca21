"""The [habitat] and [[region]] tables: where activity centres may lie, and where to count them."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scr_core.study.rules import Label
from scr_core.study.section import Positive, Section

LayerNames = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]
Measure = Literal["value", "distance", "mean", "share", "slope"]


class CovariateLayer(Section):
    layer: str | dict[str, str]
    """A file, or a file for each year or session if the layer changes."""
    field: str | None = None
    sheet: str | None = None
    categorical: bool = False
    """Whether numbers are codes for classes, as in a land-cover raster."""
    measure: Measure = "value"
    """The value at a place, the distance to the layer in km, its mean or share within a radius, or its slope."""
    radius_m: Annotated[float, Field(ge=1, le=100_000)] | None = None
    """For a mean or a share: how far around each place to look."""
    classes: tuple[float | str, ...] = ()
    """For a distance or a share: the values of the raster, or of `field`, that count."""
    at_detectors: bool = False
    """Whether each detector takes the value too, so that detection can depend on it."""

    @model_validator(mode="after")
    def _keys_suit_the_measure(self) -> Self:
        if (self.measure in ("mean", "share")) != (self.radius_m is not None):
            raise ValueError("A mean or a share needs a radius, and no other measure takes it")
        if self.classes and self.measure not in ("distance", "share"):
            raise ValueError("Only a distance or a share takes classes")
        if self.categorical and self.measure != "value":
            raise ValueError(f"A {self.measure} is a number, so it cannot be categorical")
        if not self.layer:
            raise ValueError("Name at least one layer")
        return self

    @property
    def files(self) -> tuple[str, ...]:
        return (self.layer,) if isinstance(self.layer, str) else tuple(self.layer.values())


class SiteSettings(Section):
    written_when_empty: ClassVar[tuple[str, ...]] = ("classes", "exclude", "barriers")

    buffer_m: Positive | None = None
    """Keep cells within this distance of a detector. Left empty, it is chosen from the data."""
    spacing_m: Positive | None = None
    """The width of a cell. Left empty, it is chosen from the data."""
    layer: str | None = None
    """Polygons or a raster to keep, or a table of cell centres."""
    sheet: str | None = None
    """The sheet or GIS layer, if the file has several."""
    field: str | None = None
    """The field whose classes say what is habitat."""
    classes: tuple[float | str, ...] = ()
    """The values of a raster `layer`, or of `field`, that are habitat."""
    fenced: bool | None = None
    """Whether the layer's edge is real, like a fence or a coast. If not, its polygons are only a region to count in."""
    exclude: LayerNames = ()
    """Layers that are not habitat."""
    barriers: LayerNames = ()
    """Layers of lines or polygons that animals cannot cross."""
    cell_area_km2: Positive | None = None
    """For a table of centres. Left empty, it is measured from them."""
    covariates: dict[str, str | CovariateLayer] = {}
    """Layers on which density may depend, each under the name that formulas use."""

    @property
    def covariate_layers(self) -> dict[str, CovariateLayer]:
        """The covariates, with a bare file name written out in full."""
        return {
            name: CovariateLayer(layer=given) if isinstance(given, str) else given
            for name, given in self.covariates.items()
        }


_OF_THE_LAYER = frozenset({"layer", "sheet", "field", "classes", "cell_area_km2"})


class HabitatSettings(SiteSettings):
    written_when_empty = ()

    site_field: str | None = None
    """The field of `layer` that names each polygon's site. Left empty, polygons are matched to sites by place."""
    sites: dict[str, SiteSettings] = {}
    """What differs at a site, under the site's name."""

    @property
    def in_force(self) -> tuple["HabitatSettings", ...]:
        """The shared settings, and then those of each site that has its own.

        Compare these to find a change. A site's empty list replaces a shared one, yet equals a key that is not set.
        """
        return self, *map(self.at, sorted(self.sites))

    def at(self, site: str) -> "HabitatSettings":
        """The settings of one site. Its own keys replace the shared ones, and its own covariates are added."""
        own = self.sites.get(site, SiteSettings())
        dropped = {"sites", *(_OF_THE_LAYER | {"site_field"} if own.layer else ())}
        shared = {name: getattr(self, name) for name in self.model_fields_set - dropped}
        changes = {name: getattr(own, name) for name in own.model_fields_set}
        return HabitatSettings.model_validate(
            shared | changes | {"covariates": self.covariates | own.covariates}
        )


class RegionSettings(Section):
    """Polygons in which to report abundance: one region called `name`, or one per value of `field`."""

    layer: str
    sheet: str | None = None
    name: Label | None = None
    field: str | None = None
