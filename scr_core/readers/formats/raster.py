"""GeoTIFF and ASCII grids, opened with one named driver and with GDAL blind to the files beside them.

What those files say is read by `sidecars` instead.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.readers.files import UserFile
from scr_core.readers.formats.sidecars import Auxiliary, projection_file, read_auxiliary, world_file

_TILE = 2048
_KEPT_PIXELS = 60_000_000


def _driver(file: UserFile) -> str | None:
    if file.head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "GTiff"
    return "AAIGrid" if re.match(rb"\s*ncols\s+\d+\s+nrows\s", file.head, re.IGNORECASE) else None


def is_raster(file: UserFile) -> bool:
    return _driver(file) is not None


@contextmanager
def _opened(file: UserFile) -> Iterator[Any]:
    import rasterio

    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.enter_context(rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"))
            path = file.path or stack.enter_context(rasterio.MemoryFile(file.content)).name
            yield stack.enter_context(rasterio.open(path, driver=_driver(file)))
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, ValueError) as error:
        remedy = "Export it again from your GIS as a GeoTIFF."
        raise InputError.of("The raster is damaged.", remedy, file=file.name, code="unreadable") from error


@dataclass(frozen=True, eq=False)
class Raster:
    """The first band of a raster, read a tile at a time where it is asked for."""

    file: UserFile
    crs: str | None
    transform: Any
    """From (column, row) to coordinates."""
    shape: tuple[int, int]
    bands: int
    tiles: dict[tuple[int, int], Any]
    auxiliary: Auxiliary
    mask: UserFile | None
    """A raster of the same shape that is 0 where this one has no data."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.auxiliary.findings

    def places(self, column: Floats, row: Floats) -> Floats:
        return np.column_stack(_apply(self.transform, column, row))

    def corners(self) -> Floats:
        rows, columns = self.shape
        return self.places(np.array([0, columns, columns, 0]), np.array([0, 0, rows, rows]))

    def sample(self, xy: Floats) -> Floats:
        """The pixel under each point: NaN outside the raster and where it has no data."""
        with np.errstate(invalid="ignore"):
            column, row = (np.floor(index + 1e-7) for index in _apply(~self.transform, xy[:, 0], xy[:, 1]))
        inside = np.flatnonzero((row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1]))
        row, column = row[inside].astype(np.int64), column[inside].astype(np.int64)
        across = self.shape[1] // _TILE + 1
        tile, values = row // _TILE * across + column // _TILE, np.full(len(xy), np.nan)
        for key in np.flatnonzero(np.bincount(tile - tile.min())) + tile.min() if len(tile) else ():
            here = tile == key
            pixels = self._tile(*divmod(int(key), across))[row[here] % _TILE, column[here] % _TILE]
            values[inside[here]] = pixels.astype(float).filled(np.nan)
        return np.where(np.abs(values) < 1e38, values, np.nan)

    def _tile(self, down: int, across: int) -> Any:
        if (tile := self.tiles.get((down, across))) is None:
            spans = zip((down, across), self.shape, strict=True)
            window = tuple((n * _TILE, min((n + 1) * _TILE, size)) for n, size in spans)
            tile = self._read(window)
            if len(self.tiles) * _TILE**2 < _KEPT_PIXELS:
                self.tiles[down, across] = tile
        return tile

    def _read(self, window: tuple[tuple[int, int], ...]) -> Any:
        with _opened(self.file) as dataset:
            tile = dataset.read(1, window=window, masked=True)
            scale, offset = self.auxiliary.scaling or (dataset.scales[0], dataset.offsets[0])
        if self.auxiliary.no_data is not None:
            with np.errstate(over="ignore"):
                tile[tile.data == self.auxiliary.no_data] = np.ma.masked
        if self.mask:
            with _opened(self.mask) as dataset:
                if dataset.shape == self.shape:
                    tile[dataset.read(1, window=window) == 0] = np.ma.masked
        with np.errstate(over="ignore", invalid="ignore"):  # What is not finite counts as no data.
            return tile if (scale, offset) == (1, 0) else tile.astype(float) * scale + offset


def _apply(t: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def read_raster(file: UserFile) -> Raster:
    with _opened(file) as dataset:
        crs, transform = dataset.crs.to_wkt() if dataset.crs else None, dataset.transform
        shape, bands, block = dataset.shape, dataset.count, dataset.block_shapes[0]
    auxiliary, mask = read_auxiliary(file), file.sidecar(f"{file.suffix}.msk")
    crs = auxiliary.crs or crs or projection_file(file)
    transform = auxiliary.transform or (world_file(file) if transform.is_identity else transform)
    if max(shape) > 5e6 or block[0] * block[1] > 5e8 or not transform.determinant:
        remedy = "Clip it to the survey's surroundings and export it as a GeoTIFF."
        raise InputError.of(
            "The raster is too large to read, or damaged.", remedy, file=file.name, code="limit"
        )
    return Raster(
        file, crs, transform, shape, bands, {}, auxiliary, mask if mask and is_raster(mask) else None
    )
