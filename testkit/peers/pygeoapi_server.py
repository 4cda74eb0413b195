"""pygeoapi, with the collections `roads`, `sea/ice` and `bases`, and the processes `hello-world` and `classified`."""

import json
import os
from pathlib import Path
from typing import Any

from launch import HOST, MARKER, command_line, one_at_a_time, serve


def collection(directory: Path, name: str, label: str) -> dict[str, Any]:
    """Write 25 points, and return the resource that serves them."""
    features = [
        {
            "type": "Feature",
            "id": str(number),
            "geometry": {"type": "Point", "coordinates": [number, number]},
            "properties": {"label": f"{label} {number}"},
        }
        for number in range(25)
    ]
    file = directory / f"{name}.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {
        "type": "collection",
        "title": f"All about {label}",
        "description": label,
        "keywords": [label],
        "extents": {"spatial": {"bbox": [0, 0, 25, 25], "crs": "http://www.opengis.net/def/crs/OGC/1.3/CRS84"}},
        "providers": [{"type": "feature", "name": "GeoJSON", "data": str(file), "id_field": "id", "editable": True}],
    }


def configuration(directory: Path, port: int) -> dict[str, Any]:
    """Return the whole of pygeoapi's settings."""
    url = f"http://{HOST}:{port}"
    process = {"type": "process", "processor": {"name": "HelloWorld"}}
    about = {"title": "Test", "description": "Test", "keywords": ["test"], "terms_of_service": url, "url": url}
    return {
        "server": {
            "bind": {"host": HOST, "port": port},
            "url": url,
            "mimetype": "application/json",
            "encoding": "utf-8",
            "languages": ["en-US"],
            "limits": {"default_items": 10, "max_items": 50},
            "map": {"url": url, "attribution": "none"},
            "manager": {"name": "TinyDB", "connection": str(directory / "jobs.db"), "output_dir": str(directory)},
        },
        "logging": {"level": "ERROR"},
        "metadata": {
            "identification": about,
            "license": {"name": "CC0", "url": url},
            "provider": {"name": "Test", "url": url},
            "contact": {"name": "Test", "email": "test@example.org", "url": url},
        },
        "resources": {
            "bases": collection(directory, "bases", MARKER),
            "roads": collection(directory, "roads", "road"),
            "sea/ice": collection(directory, "ice", "floe"),
            "classified": process,
            "hello-world": process,
        },
    }


if __name__ == "__main__":
    arguments = command_line(__doc__).parse_args()
    settings = configuration(arguments.directory, arguments.port)
    files = {name: arguments.directory / f"{name}.yml" for name in ("PYGEOAPI_CONFIG", "PYGEOAPI_OPENAPI")}
    os.environ |= {name: str(file) for name, file in files.items()}
    files["PYGEOAPI_CONFIG"].write_text(json.dumps(settings))

    from pygeoapi.openapi import get_oas

    files["PYGEOAPI_OPENAPI"].write_text(json.dumps(get_oas(settings)))

    from pygeoapi.flask_app import APP

    serve(one_at_a_time(APP), arguments.port)
