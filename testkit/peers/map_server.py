"""MapServer behind a threaded CGI runner, laid out like GeoServer.

/wms, /wfs and /ows answer GET and POST under any prefix, which is ignored. Every layer has one square feature, from
-10 to 10 degrees on both axes, with the attribute `label`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl

from launch import HOST, MARKER, command_line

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


class Server(ThreadingHTTPServer):
    """Holds what the handlers need to run `mapserv`."""

    request_queue_size = 128

    def __init__(self, port: int, program: str, directory: Path) -> None:
        self.program = program
        self.directory = directory
        super().__init__((HOST, port), Handler)

    def handle_error(self, request: object, client_address: object) -> None:
        """Report anything but a client that hung up."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            sys.excepthook(*sys.exc_info())


class Handler(BaseHTTPRequestHandler):
    """Runs `mapserv` once for each request."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def do_GET(self) -> None:
        """Pass the request to MapServer, and its answer back."""
        body = self.read_body()
        path, _, query = self.path.partition("?")
        endpoint = path.rstrip("/").rpartition("/")[2]
        if endpoint not in ("wms", "wfs", "ows"):
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        service = choose_service(query, body) if endpoint == "ows" else endpoint
        environment = {
            "MAPSERVER_CONFIG_FILE": str(self.server.directory / "mapserver.conf"),
            "MS_MAPFILE": str(self.server.directory / f"{service}.map"),
            "REQUEST_METHOD": "POST" if self.command == "POST" else "GET",
            "QUERY_STRING": query,
            "CONTENT_TYPE": self.headers.get("Content-Type", ""),
            "CONTENT_LENGTH": str(len(body)),
        }
        result = subprocess.run([self.server.program], input=body, env=environment, capture_output=True, check=False)
        head, separator, content = result.stdout.partition(b"\r\n\r\n")
        if not separator:
            self.send_error(HTTPStatus.BAD_GATEWAY, explain=(result.stdout + result.stderr).decode(errors="replace"))
            return
        fields = (line.partition(":") for line in head.decode("latin-1").splitlines())
        headers = {name.title(): value.strip() for name, _, value in fields}
        self.send_response(int(headers.pop("Status", "200").split()[0]))
        for name, value in (headers | {"Content-Length": str(len(content))}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_HEAD = do_POST = do_GET

    def read_body(self) -> bytes:
        """Read the request's body, which a proxy may send in chunks."""
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = b""
        while size := int(self.rfile.readline().partition(b";")[0], 16):
            body += self.rfile.read(size)
            self.rfile.readline()
        while self.rfile.readline().strip():  # Trailers.
            pass
        return body

    def log_message(self, format: str, *args: object) -> None:
        """Stay quiet."""


def main() -> None:
    """Write the maps and serve them."""
    arguments = command_line(__doc__).parse_args()
    program = shutil.which("mapserv") or shutil.which("mapserv", path=f"{os.defpath}{os.pathsep}/usr/lib/cgi-bin")
    if program is None:
        sys.exit("mapserv was not found: install MapServer (on Debian, cgi-mapserver)")
    write_maps(arguments.directory)
    Server(arguments.port, program, arguments.directory).serve_forever()


if __name__ == "__main__":
    main()
