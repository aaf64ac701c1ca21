"""The coordinate system, as the exported files state it."""

from functools import lru_cache

from pyproj import CRS

LOCAL_GRID = "A local grid in metres. The maps are to scale, but are not placed on the Earth."


@lru_cache(maxsize=8)
def parsed(crs: str) -> CRS:
    """GDAL would fetch a CRS given as a URL, so it only ever sees what PROJ has parsed."""
    return CRS(crs)


def wkt(crs: str | None) -> str | None:
    return parsed(crs).to_wkt() if crs else None


def authority_code(crs: str | None) -> str:
    """Such as "EPSG:32643", or empty."""
    identifier = parsed(crs).to_json_dict().get("id") if crs else None
    return f"{identifier['authority']}:{identifier['code']}" if identifier else ""


def described(crs: str | None) -> str:
    if not crs:
        return LOCAL_GRID
    code = authority_code(crs)
    return parsed(crs).name + (f" ({code})" if code else "")
