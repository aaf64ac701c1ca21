"""Small studies written to disk, and read back."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import xlsxwriter

from scr_core.readers.habitat import read_habitat
from scr_core.readers.importing import inspect_data, read_survey
from scr_core.study import Study
from tests.readers.looking import finding
from tests.readers.samples import CAPTURES, RECORDS, STATIONS, TRAPS


@dataclass
class Folder:
    path: Path

    def write(self, name, content):
        (self.path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def study(self, records=RECORDS, stations=STATIONS, study=None, **data):
        """Text with a line break is the content of a file; anything else names files."""
        tables = {"detections": records, "detectors": stations} | data
        names = {"detections": "records", "detectors": "stations"}
        for key, value in tables.items():
            if isinstance(value, bytes) or (isinstance(value, str) and "\n" in value):
                tables[key] = self.write(f"{names.get(key, key)}.csv", value)
        return Study(data=tables, folder=self.path, **(study or {}))

    def inspect(self, *tables, **data):
        return inspect_data(self.study(*tables, **data))

    def read(self, *tables, **data):
        inspection = self.inspect(*tables, **data)
        assert inspection.imported, [str(f) for f in inspection.findings if f.severity == "error"]
        return inspection.imported

    def refusal(self, code, *tables, **data):
        inspection = self.inspect(*tables, **data)
        assert inspection.imported is None
        fault = finding(inspection, code)
        assert fault.severity == "error"
        assert fault.remedy
        return fault

    def answered(self, code, choice, *tables, **data):
        """What is read after picking an answer to one of the study's questions."""
        return read_survey(answer(self.study(*tables, **data), code, choice))

    def habitat(self, records=CAPTURES, stations=TRAPS, crs=None, regions=(), **settings):
        study = self.study(records, stations, {"habitat": settings, "regions": regions}, crs=crs)
        return read_habitat(study, inspect_data(study).imported)

    def layer(self, name, /, shapes, crs=None, layer=None, **fields):
        with warnings.catch_warnings(action="ignore"):
            geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=crs).to_file(
                self.path / name, "KML" if name.endswith("kml") else None, layer=layer
            )
        return name

    def raster(self, name, values, west, north, size, crs=None, nodata=None):
        values = np.asarray(values)
        transform = rasterio.Affine(size, 0, west, 0, -size, north)
        with rasterio.open(
            self.path / name, "w", "GTiff", *values.shape[::-1], 1, crs, transform, values.dtype, nodata
        ) as file:
            file.write(values, 1)
        return name

    def workbook(self, name, **sheets):
        with xlsxwriter.Workbook(self.path / name, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        return name


def answer(study, code, choice):
    """The study after picking an answer to one of its questions."""
    question = next(q for q in inspect_data(study).questions if q.finding.code == code)
    return question.options[choice].apply(study)
