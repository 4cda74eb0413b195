"""MapServer with the layers of `town`, as FastCGI or as CGI. `MAP=NAME.map` opens a project; the default is `town`."""

import re
from functools import partial
from pathlib import Path
from urllib.parse import unquote

from cgi_runner import Server, serve_fastcgi
from launch import command_line, confined_to, find_program
from town import PROJECTS, Layer

MOUNT = re.compile(r"(/ows(?:/w/[^/]+)?)(.*)")
"""Splits a path into the program's own and the rest. MapServer would take `/w/wms` for a call of its API."""

MAP = """MAP
  NAME "everything"
  EXTENT -9 -9 9 9
  SIZE 8 8
  PROJECTION "init=epsg:4326" END
  OUTPUTFORMAT NAME "geojson" DRIVER "OGR/GEOJSON" MIMETYPE "application/json" FORMATOPTION "FORM=SIMPLE" END
  OUTPUTFORMAT NAME "GTiff" DRIVER "GDAL/GTiff" MIMETYPE "image/tiff" IMAGEMODE BYTE EXTENSION "tif" END
  WEB
    IMAGEPATH "{directory}/"
    METADATA
      "ows_title" "Maps"
      "ows_srs" "EPSG:4326"
      "ows_enable_request" "*"
      "oga_onlineresource" "http://mapserver.internal/ows/{name}.map/ogcapi"
      "wfs_namespace_prefix" "w"
      "wfs_namespace_uri" "urn:w"
      "wfs_getfeature_formatlist" "geojson"
    END
  END
{layers}END
"""

LAYER = """  LAYER
    NAME "{layer.name}"
    TYPE POLYGON
    STATUS ON
    CONNECTIONTYPE OGR
    CONNECTION "{data}"
    PROCESSING "CLOSE_CONNECTION=DEFER"
    EXTENT -10 -10 10 10
    TEMPLATE "queryable"
    PROJECTION "init=epsg:4326" END
    METADATA
      "ows_title" "{layer.title}"
      "ows_include_items" "all"
      "gml_include_items" "all"
      "gml_featureid" "number"
      "gml_types" "auto"
      {group}
    END
    CLASS
      NAME "area"
      STYLE COLOR {layer.colour[0]} {layer.colour[1]} {layer.colour[2]} END
    END
  END
"""

COVERAGE = """  LAYER
    NAME "{layer.name}"
    TYPE RASTER
    STATUS ON
    DATA "{data}"
    PROJECTION "init=epsg:4326" END
    METADATA
      "ows_title" "{layer.title}"
      "wcs_label" "{layer.title}"
      "wcs_rangeset_name" "bands"
      "wcs_rangeset_label" "bands"
      {group}
    END
  END
"""


def describe(directory: Path, layer: Layer) -> str:
    """Write a layer's data, and return its part of a map file."""
    group = f'"wms_layer_group" "/{"/".join(layer.groups)}"' if layer.groups else ""
    if layer.is_coverage:
        return COVERAGE.format(layer=layer, group=group, data=layer.write_raster(directory))
    return LAYER.format(layer=layer, group=group, data=layer.write_geojson(directory))


def write_map(directory: Path, name: str, layers: tuple[Layer, ...]) -> Path:
    """Write a map file and its data."""
    text = "".join(describe(directory, layer) for layer in layers)
    file = directory / f"{name}.map"
    file.write_text(MAP.format(directory=directory, name=name, layers=text))
    return file


def write_configuration(directory: Path) -> Path:
    """Write every map, and the file that lists them."""
    files = [write_map(directory, name, layers) for name, layers in PROJECTS.items()]
    aliases = " ".join(f'"{file.name}" "{file}"' for file in files)
    variables = f'MS_MAP_NO_PATH "1" MS_MAPFILE "{directory}/town.map"'
    configuration = directory / "mapserver.conf"
    configuration.write_text(f"CONFIG\n  ENV {variables} END\n  MAPS {aliases} END\nEND\n")
    return configuration


def route(environment: dict[str, str], path: str, query: str, body: bytes) -> dict[str, str] | None:
    """Pass on what follows the program's path, as a web server does."""
    parts = MOUNT.fullmatch(unquote(path))
    if parts is None:
        return None
    return environment | {"SCRIPT_NAME": parts[1], "PATH_INFO": parts[2]}


def main() -> None:
    """Write the maps and serve them."""
    parser = command_line(__doc__)
    parser.add_argument("proxy", help="where its own requests to other hosts go")
    parser.add_argument("--cgi", action="store_true", help="speak HTTP, and run it once for each request")
    arguments = parser.parse_args()
    program = find_program("mapserv")
    environment = confined_to(arguments.proxy)
    environment["MAPSERVER_CONFIG_FILE"] = str(write_configuration(arguments.directory))
    if arguments.cgi:
        Server(arguments.port, program, partial(route, environment)).serve_forever()
    else:
        serve_fastcgi(arguments.port, program, arguments.directory, environment)


if __name__ == "__main__":
    main()
