"""Reads the layer `roads` of `town` with OWSLib, and prints what it sees."""

import argparse
import io
import re

from owslib import fes, fes2
from owslib.etree import etree
from owslib.wfs import WebFeatureService
from owslib.wms import WebMapService
from PIL import Image

VIEW = {"layers": ["roads"], "srs": "EPSG:4326", "bbox": (-9, -9, 9, 9), "size": (8, 8), "format": "image/png"}


def labels(document: bytes) -> list[str]:
    """Return the labels of the features in any of the formats."""
    return re.findall(r"\w+ (?:Street|Witness)|FORBIDDEN-\w+", document.decode())


def use_wms(url: str, version: str) -> None:
    """List, draw and identify."""
    service = WebMapService(url, version=version)
    names = [name for name, layer in service.contents.items() if not layer.children]
    colour = Image.open(io.BytesIO(service.getmap(**VIEW).read())).convert("RGB").getpixel((1, 4))
    info = service.getfeatureinfo(**VIEW, query_layers=["roads"], xy=(1, 4), info_format="application/vnd.ogc.gml")
    print(f"WMS {version}: {names}, drawn {colour}, identified {min(labels(info.read()))}")


def use_wfs(url: str, version: str) -> None:
    """List, describe and query."""
    service = WebFeatureService(url, version=version)
    names = list(service.contents)
    assert "label" in service.get_schema(names[0])["properties"]
    everything = labels(service.getfeature(typename=names).read())
    if version == "2.0.0":
        condition = etree.tostring(fes2.Filter(fes2.PropertyIsEqualTo("code", "99")).toXML()).decode()
        # By GET, OWSLib sends the filter under a key that servers ignore. It must pass all the same.
        assert "Side Street" in labels(service.getfeature(typename=names, filter=condition).read())
        method = "Post"
    else:
        condition = fes.FilterRequest().setConstraint(fes.PropertyIsEqualTo("code", "99"), tostring=True).decode()
        method = "Get"
    filtered = labels(service.getfeature(typename=names, filter=condition, method=method).read())
    local_names = [name.rpartition(":")[2] for name in names]
    print(f"WFS {version}: {local_names}, {len(everything)} features, filtered {filtered}")


def main() -> None:
    """Use each version of each protocol."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wms")
    parser.add_argument("wfs")
    parser.add_argument("wfs_versions", nargs="+")
    arguments = parser.parse_args()
    for version in ("1.1.1", "1.3.0"):
        use_wms(arguments.wms, version)
    for version in arguments.wfs_versions:
        use_wfs(arguments.wfs, version)


if __name__ == "__main__":
    main()
