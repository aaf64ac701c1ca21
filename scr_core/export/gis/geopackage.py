"""Writing layers to a GeoPackage."""

import errno
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyogrio import errors, get_gdal_config_option, raw, set_gdal_config_options

from scr_core.export.gis.crs import LOCAL_GRID, wkt

_WAIT_FOR_DISK = "OGR_SQLITE_SYNCHRONOUS"
"""SQLite would wait for the disk many times a layer. `base.atomic` does so once for the whole file."""

warnings.filterwarnings("ignore", "'crs' was not provided", module=r"pyogrio|scr_core\.export")


def write_layer(
    path: Path,
    name: str,
    geometries: Sequence[bytes] | np.ndarray,
    geometry_type: str,
    fields: Mapping[str, Any],
    crs: str | None,
    description: str = "",
) -> None:
    """Add a layer of WKB geometries. Fails with OSError, as any other write does."""
    columns = [np.asarray(values) for values in fields.values()]
    earlier = get_gdal_config_option(_WAIT_FOR_DISK)
    set_gdal_config_options({_WAIT_FOR_DISK: False})
    try:
        raw.write(
            str(path),
            np.asarray(geometries, object),
            [column.astype(object) if column.dtype.kind == "U" else column for column in columns],
            _field_names(list(fields)),
            layer=name,
            driver="GPKG",
            geometry_type=geometry_type,
            promote_to_multi=geometry_type.startswith("Multi"),
            crs=wkt(crs),
            dataset_options={"VERSION": "1.2"},  # Older QGIS warns about later versions.
            layer_options={"DESCRIPTION": description if crs else f"{description} {LOCAL_GRID}".strip()},
        )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise OSError(errno.EIO, f"The GeoPackage failed; the disk may be full ({error})") from error
    finally:
        set_gdal_config_options({_WAIT_FOR_DISK: earlier})


def _field_names(wanted: list[str]) -> list[str]:
    """A user's covariate may be called anything, but fields must differ in more than letter case."""
    names = ["fid", "geom"]
    for name in wanted:
        while name.casefold() in (taken.casefold() for taken in names):
            name += "_"
        names.append(name)
    return names[2:]
