"""Uses the layer `roads` of `town` as QGIS does, and prints what it sees. It needs the system's Python, with PyQGIS."""

import argparse
import os
import re
import signal
import sys

from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRaster,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    edit,
)
from qgis.PyQt.QtCore import QEventLoop, QSize
from qgis.PyQt.QtGui import QImage
from town import ROADS

SIZE = 64
PATIENCE_SECONDS = 60


def use_wms(url: str) -> None:
    """Draw, identify, and fetch the legend."""
    layer = QgsRasterLayer(f"url={url}&layers=roads&styles=&format=image/png&crs=EPSG:4326", "roads", "wms")
    assert layer.isValid(), layer.error().summary()
    extent = QgsRectangle(-9, -9, 9, 9)
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(extent)
    settings.setOutputSize(QSize(SIZE, SIZE))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    print("drawn", job.renderedImage().pixelColor(8, 32).getRgb()[:3])

    provider = layer.dataProvider()
    found = provider.identify(QgsPointXY(-5, 0), QgsRaster.IdentifyFormatText, extent, SIZE, SIZE)
    print("identified a street:", re.search("(Main|Side) Street", str(found.results())) is not None)

    legend = fetch_legend(layer, settings)
    colours = {legend.pixelColor(x, y).getRgb()[:3] for x in range(legend.width()) for y in range(legend.height())}
    print("legend has the colour:", ROADS.colour in colours)


def fetch_legend(layer: QgsRasterLayer, settings: QgsMapSettings) -> QImage:
    """Fetch the legend as the layer tree does."""
    images: list[QImage] = []
    loop = QEventLoop()
    fetcher = layer.dataProvider().getLegendGraphicFetcher(settings)
    fetcher.finish.connect(lambda image: images.append(QImage(image)))
    fetcher.finish.connect(loop.quit)
    fetcher.error.connect(loop.quit)
    fetcher.start()
    loop.exec()
    return images[0]


def open_features(source: str, options: str = "") -> QgsVectorLayer:
    """Open the layer by WFS."""
    layer = QgsVectorLayer(f"{source} {options}", "roads", "WFS")
    assert layer.isValid(), source
    return layer


def labels(layer: QgsVectorLayer) -> list[str]:
    """Return the labels of all its features."""
    return sorted(feature["label"] for feature in layer.getFeatures())


def edit_features(source: str) -> None:
    """Insert a feature, update it and delete it."""
    layer = open_features(source)
    feature = QgsFeature(layer.fields())
    feature["label"] = "New Street"
    feature["code"] = 7
    feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(1, 1, 2, 2)))
    with edit(layer):
        assert layer.addFeature(feature)
    # Each check has a filter of its own, or QGIS would answer it from a cache.
    layer = open_features(source, "filter='code = 7'")
    print("inserted", labels(layer))

    feature = next(layer.getFeatures())
    with edit(layer):
        assert layer.changeAttributeValue(feature.id(), layer.fields().indexOf("label"), "Newer Street")
    print("updated", labels(open_features(source, "filter='code > 6 AND code < 8'")))

    with edit(layer):
        assert layer.deleteFeature(feature.id())
    print("deleted", labels(open_features(source, "filter='code > 5 AND code < 9'")))


def main() -> None:
    """Use both protocols."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wms")
    parser.add_argument("wfs")
    parser.add_argument("type_name", help="what the WFS calls the layer")
    parser.add_argument("--edit", action="store_true", help="use WFS-T too")
    arguments = parser.parse_args()
    use_wms(arguments.wms)
    source = f"url='{arguments.wfs}' typename='{arguments.type_name}' version='auto'"
    print("paged", labels(open_features(source, "pagingEnabled='true' pageSize='3'")))
    print("filtered", labels(open_features(source, "filter='code = 99'")))
    if arguments.edit:
        edit_features(source)


if __name__ == "__main__":
    # After a refusal, QGIS may wait for ever.
    signal.alarm(PATIENCE_SECONDS)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    application.initQgis()
    application.messageLog().messageReceived.connect(lambda message, *_: print(message, file=sys.stderr))
    main()
    application.exitQgis()
