"""MapServer behind a threaded CGI runner, laid out like GeoServer.

/wms, /wfs and /ows answer GET and POST under any prefix, which is ignored. Every layer has one square feature, from
-10 to 10 degrees on both axes, with the attribute `label`.
"""

import json
import re
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl

from cgi_runner import Server
from launch import MARKER, command_line, find_program

ADVERTISED = "http://mapserver.internal:8080/geoserver"
"""Appears in capabilities, for the gateway to rewrite. Nothing contacts it."""

# Name, label and colour.
LAYERS = (
    ("ws:roads", "Main Street", "0 160 0"),
    ("ws:secret", MARKER, "255 0 0"),
    ("other:streams", "Mill Creek", "0 0 255"),
)
SQUARE = {"type": "Polygon", "coordinates": [[[-10, -10], [10, -10], [10, 10], [-10, 10], [-10, -10]]]}
XML_ROOT = re.compile(rb"<[A-Za-z_][^>]*>")

MAP = """MAP
  NAME "peer"
  EXTENT -180 -90 180 90
  SIZE 256 256
  PROJECTION "init=epsg:4326" END
  WEB
    METADATA
      "ows_title" "Test maps"
      "ows_onlineresource" "{advertised}/{service}?"
      "ows_srs" "EPSG:4326 EPSG:3857"
      "{service}_enable_request" "*"
      "wfs_namespace_prefix" "ws"
      "wfs_namespace_uri" "http://example.org/ws"
    END
  END
{layers}END
"""

LAYER = """  LAYER
    NAME "{name}"
    TYPE POLYGON
    STATUS ON
    CONNECTIONTYPE OGR
    CONNECTION "{data}"
    EXTENT -10 -10 10 10
    TEMPLATE "queryable"
    PROJECTION "init=epsg:4326" END
    METADATA
      "ows_title" "{name}"
      "ows_include_items" "all"
      "gml_include_items" "all"
      "gml_featureid" "number"
    END
    CLASS
      NAME "area"
      STYLE COLOR {colour} END
    END
  END
"""


def write_maps(directory: Path) -> None:
    """Write the data and one map file a service: WMS wants the prefix in a layer's name, and WFS adds its own."""
    layers = {"wms": "", "wfs": ""}
    for name, label, colour in LAYERS:
        workspace, local = name.split(":")
        data = f"{local}.geojson"
        feature = {"type": "Feature", "properties": {"number": 1, "label": label}, "geometry": SQUARE}
        (directory / data).write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        layers["wms"] += LAYER.format(name=name, data=data, colour=colour)
        if workspace == "ws":
            layers["wfs"] += LAYER.format(name=local, data=data, colour=colour)
    for service, text in layers.items():
        (directory / f"{service}.map").write_text(MAP.format(advertised=ADVERTISED, service=service, layers=text))
    (directory / "mapserver.conf").write_text('CONFIG\n  ENV\n    MS_MAP_NO_PATH "1"\n  END\nEND\n')


def choose_service(query: str, body: bytes) -> str:
    """Pick the map for `/ows` from the XML root element, or else from SERVICE in the query or the form."""
    if body.lstrip().startswith(b"<") and (root := XML_ROOT.search(body)):
        return "wfs" if b"wfs" in root.group().lower() else "wms"
    pairs = parse_qsl(query) + parse_qsl(body.decode("latin-1"))
    return "wfs" if any((key.lower(), value.lower()) == ("service", "wfs") for key, value in pairs) else "wms"


def route(directory: Path, path: str, query: str, body: bytes) -> dict[str, str] | None:
    """Pick the map by the path's last segment."""
    endpoint = path.rstrip("/").rpartition("/")[2]
    if endpoint not in ("wms", "wfs", "ows"):
        return None
    service = choose_service(query, body) if endpoint == "ows" else endpoint
    return {"MAPSERVER_CONFIG_FILE": str(directory / "mapserver.conf"), "MS_MAPFILE": str(directory / f"{service}.map")}


def main() -> None:
    """Write the maps and serve them."""
    arguments = command_line(__doc__).parse_args()
    write_maps(arguments.directory)
    Server(arguments.port, find_program("mapserv"), partial(route, arguments.directory)).serve_forever()


if __name__ == "__main__":
    main()
