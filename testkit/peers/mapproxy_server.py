"""MapProxy with the layers of `town`, fed by MapServer.

Names are flat under /ows and /ows/w, and prefixed under /prefixed. The project `region` is under /region.
"""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from launch import Application, command_line, serve
from mapproxy.wsgiapp import make_wsgi_app
from town import PROJECTS

MOUNT = re.compile(r"(/prefixed|/region|/ows/w(?=/)|/ows|)(.*)", re.DOTALL)


def members_of(groups: tuple[str, ...], layers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the list of members of the innermost group, creating the groups that are missing."""
    for name in groups:
        if all(layer["name"] != name for layer in layers):
            layers.append({"name": name, "title": "Group", "layers": []})
        layers = next(layer["layers"] for layer in layers if layer["name"] == name)
    return layers


def load(project: str, directory: Path, source_url: str) -> Application:
    """Configure every service, with one cache of tiny tiles for each layer."""
    layers: list[dict[str, Any]] = []
    caches = {}
    sources = {}
    for layer in PROJECTS[project]:
        cache = f"{layer.stem}_cache"
        members_of(layer.groups, layers).append({"name": layer.name, "title": layer.title, "sources": [cache]})
        caches[cache] = {"grids": ["tiny"], "sources": [layer.stem], "meta_size": [1, 1], "meta_buffer": 0}
        sources[layer.stem] = {
            "type": "wms",
            "req": {"url": source_url, "layers": layer.name.removeprefix("w:"), "transparent": True},
            "wms_opts": {"featureinfo": True, "legendgraphic": True},
        }
    configuration = {
        "services": {"wms": {"srs": ["EPSG:4326"]}, "wmts": {}, "tms": {}, "kml": {}, "demo": {}},
        "layers": layers,
        "caches": caches,
        "sources": sources,
        "grids": {"tiny": {"srs": "EPSG:4326", "bbox": [-9, -9, 9, 9], "tile_size": [8, 8], "num_levels": 2}},
        "globals": {"image": {"paletted": False}, "cache": {"base_dir": str(directory / project)}},
    }
    file = directory / f"{project}.yaml"
    file.write_text(json.dumps(configuration))
    return make_wsgi_app(str(file))


def main() -> None:
    """Write the configurations and serve them."""
    parser = command_line(__doc__)
    parser.add_argument("source", help="the address of MapServer")
    arguments = parser.parse_args()
    flat = load("town", arguments.directory, arguments.source)
    others = {
        "/prefixed": load("prefixed", arguments.directory, arguments.source),
        "/region": load("region", arguments.directory, f"{arguments.source}?MAP=region.map"),
    }

    def mounted(environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        parts = MOUNT.fullmatch(environ["PATH_INFO"])
        assert parts is not None
        environ["SCRIPT_NAME"] = parts[1]
        environ["PATH_INFO"] = parts[2]
        return others.get(parts[1], flat)(environ, start_response)

    serve(mounted, arguments.port)


if __name__ == "__main__":
    main()
