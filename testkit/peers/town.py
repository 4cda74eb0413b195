"""The layers that QGIS Server, MapServer and MapProxy publish alike.

`roads` is public and green. `secret` is private and red. The project `village` is private as a whole, and its `roads`
is blue. Whatever is private has FORBIDDEN in its title and its labels, and the column `forbidden_code`.

Two of the roads are witnesses: only they have the code that `secret` holds, and they cover only the eastern half of
the map. A reply with the witnesses alone shows that a filter has read `secret`.

The project `region` has those two layers in groups, beside a name with a blank and two coverages:

    everything > open_maps  > roads, Land Owners
               > mixed_maps > inner > secret
                            > relief
               > depths

`depths` is private. Each of its samples is the letter Z, and each of `relief` the letter M.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from launch import MARKER

SECRET_CODE = 42


@dataclass(frozen=True)
class Feature:
    """A rectangle from `west` to 10 degrees east, and from 10 degrees south to 10 north."""

    label: str
    code: int
    west: int = -10


@dataclass(frozen=True)
class Layer:
    """A layer, whose data is in the file named `stem`."""

    name: str
    stem: str
    title: str
    colour: tuple[int, int, int]
    code_column: str
    features: tuple[Feature, ...]
    groups: tuple[str, ...] = ()

    @property
    def is_coverage(self) -> bool:
        """Whether it is a raster of its colour."""
        return not self.features

    def write_raster(self, directory: Path) -> Path:
        """Write 20 by 20 pixels of one degree each, and return the file."""
        file = directory / f"{self.stem}.ppm"
        file.write_bytes(b"P6 20 20 255\n" + bytes(self.colour) * 400)
        file.with_suffix(".wld").write_text("1\n0\n0\n-1\n-9.5\n9.5\n")
        return file

    def write_geojson(self, directory: Path) -> Path:
        """Write the features, numbered from 1, and return the file."""
        features = []
        for number, feature in enumerate(self.features, start=1):
            ring = [[feature.west, -10], [10, -10], [10, 10], [feature.west, 10], [feature.west, -10]]
            properties = {"number": number, "label": feature.label, self.code_column: feature.code}
            geometry = {"type": "Polygon", "coordinates": [ring]}
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
        file = directory / f"{self.stem}.geojson"
        file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return file


ROADS = Layer(
    name="roads",
    stem="roads",
    title="Open roads",
    colour=(0, 160, 0),
    code_column="code",
    features=(
        Feature("Main Street", 1),
        Feature("Old Witness", SECRET_CODE, west=0),
        Feature("Side Street", 99),
        Feature("Young Witness", SECRET_CODE, west=0),
    ),
)
SECRET = Layer(
    name="secret",
    stem="secret",
    title="FORBIDDEN-TITLE",
    colour=(255, 0, 0),
    code_column="forbidden_code",
    features=(Feature(MARKER, SECRET_CODE),),
)
VILLAGE_ROADS = Layer(
    name="roads",
    stem="village",
    title="FORBIDDEN-VILLAGE",
    colour=(0, 0, 255),
    code_column="forbidden_code",
    features=(Feature("FORBIDDEN-VILLAGE", 0),),
)
OWNERS = Layer(
    name="Land Owners",
    stem="owners",
    title="Land owners",
    colour=(0, 160, 0),
    code_column="code",
    features=(Feature("Town Hall", 1),),
    groups=("open_maps",),
)
RELIEF = Layer("relief", "relief", "Relief", colour=(77, 77, 77), code_column="", features=(), groups=("mixed_maps",))
DEPTHS = Layer("depths", "depths", "FORBIDDEN-TITLE", colour=(90, 90, 90), code_column="", features=())

PROJECTS = {
    "region": (
        replace(ROADS, groups=("open_maps",)),
        OWNERS,
        RELIEF,
        replace(SECRET, groups=("mixed_maps", "inner")),
        DEPTHS,
    ),
    "town": (ROADS, SECRET),
    "prefixed": (replace(ROADS, name="w:roads"), replace(SECRET, name="w:secret")),
    "village": (VILLAGE_ROADS, replace(VILLAGE_ROADS, name="w:roads")),
}
