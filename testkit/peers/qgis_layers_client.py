"""Draws WMS layers with PyQGIS, and prints the colour of each: `URL LAYER…`."""

import os
import sys
from urllib.parse import quote

from qgis.core import QgsApplication, QgsRasterLayer, QgsRectangle


def colour_of(url: str, name: str) -> str:
    """Describe the middle of the layer."""
    source = f"crs=EPSG:4326&format=image/png&styles=&layers={quote(name)}&url={quote(url, safe=':/')}"
    layer = QgsRasterLayer(source, name, "wms")
    if not layer.isValid() or layer.extent().isEmpty():
        return "is not offered"
    image = layer.dataProvider().block(1, QgsRectangle(-9, -9, 9, 9), 8, 8).image()
    return str(image.pixelColor(3, 3).getRgb()[:3])


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    application.initQgis()
    for layer_name in sys.argv[2:]:
        print(layer_name, colour_of(sys.argv[1], layer_name), flush=True)
    # QGIS may crash while it is torn down.
    os._exit(0)
