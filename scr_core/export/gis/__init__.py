"""Rasters, the GeoPackage, and the QGIS project that opens them."""
