"""Uses the project `region` with OWSLib, and prints what it sees: `URL` and then `wms`, `wmts`, `wcs` or an API's path."""

import io
import sys

from owslib.ogcapi.features import Features
from owslib.wcs import WebCoverageService
from owslib.wms import WebMapService
from owslib.wmts import WebMapTileService
from PIL import Image

GREEN = (0, 160, 0)


def colours(png: bytes) -> list[tuple[int, ...]]:
    """Return the colour of each pixel."""
    samples = Image.open(io.BytesIO(png)).convert("RGB").tobytes()
    return [tuple(samples[start : start + 3]) for start in range(0, len(samples), 3)]


def use_maps(url: str) -> str:
    """Draw the open group."""
    wms = WebMapService(url, version="1.1.1")
    image = wms.getmap(layers=["open_maps"], srs="EPSG:4326", bbox=(-9, -9, 9, 9), size=(8, 8), format="image/png")
    return f"WMS {sorted(wms.contents)}, group drawn {colours(image.read())[27]}"


def use_tiles(url: str) -> str:
    """Fetch the top tile of the roads."""
    wmts = WebMapTileService(url)
    grid = next(iter(wmts["roads"].tilematrixsetlinks))
    matrix = next(iter(wmts.tilematrixsets[grid].tilematrix))
    tile = wmts.gettile(layer="roads", tilematrixset=grid, tilematrix=matrix, row=0, column=0, format="image/png")
    return f"WMTS {sorted(wmts.contents)}, tile has {GREEN if GREEN in colours(tile.read()) else 'no green'}"


def use_collections(url: str) -> str:
    """Count the roads."""
    api = Features(url, headers={"Accept": "application/json"})
    names = sorted(collection["id"] for collection in api.collections()["collections"])
    return f"API {names}, {len(api.collection_items('roads')['features'])} features"


def main() -> None:
    """Use each protocol that is asked for."""
    url, *protocols = sys.argv[1:]
    for protocol in protocols:
        if protocol == "wms":
            print(use_maps(url))
        elif protocol == "wmts":
            print(use_tiles(url))
        elif protocol == "wcs":
            print(f"WCS {sorted(WebCoverageService(url, version='1.0.0').contents)}")
        else:
            print(use_collections(url + protocol))


if __name__ == "__main__":
    main()
