"""The smallest sound surveys, for tests to alter."""

import numpy as np
import pyproj

STATIONS = """\
Station,x,y,Start,End
A,0,0,2021-03-01,2021-03-10
B,1000,0,2021-03-01,2021-03-10
C,0,1000,2021-03-01,2021-03-10
"""
RECORDS = """\
Animal,Station,Date
T1,A,2021-03-02 10:00
T1,B,2021-03-04 22:00
T2,C,2021-03-05 01:00
"""
BASIC = [("T1", "A", 2), ("T1", "B", 4), ("T2", "C", 5)]
"""What RECORDS holds: animal, detector and occasion."""
TRAPS = "trap,x,y\nA,0,0\nB,1000,0\nC,0,1000\n"
CAPTURES = "animal,trap,occasion\nT1,A,1\nT1,B,2\nT2,C,3\n"

GEOD = pyproj.Geod(ellps="WGS84")


def corner(lon, lat, metres=1000):
    """A, then B to the east and C to the north."""
    return np.array([(lon, lat), GEOD.fwd(lon, lat, 90, metres)[:2], GEOD.fwd(lon, lat, 0, metres)[:2]])


def projected(lon_lat, crs):
    return np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*lon_lat.T))


def table(xy, headers="lon,lat"):
    return f"trap,{headers}\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip("ABC", xy, strict=True))
