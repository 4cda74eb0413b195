"""Writes the projects of `town` for QGIS Server into the current folder. It needs the system's Python, with PyQGIS."""

from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from town import PROJECTS, Layer


def open_layer(layer: Layer, project: QgsProject) -> QgsVectorLayer:
    """Open the layer from a GeoPackage of its own, which WFS-T can edit."""
    package = Path.cwd() / f"{layer.stem}.gpkg"
    if not package.exists():
        source = QgsVectorLayer(str(layer.write_geojson(Path.cwd())))
        options = QgsVectorFileWriter.SaveVectorOptions()
        QgsVectorFileWriter.writeAsVectorFormatV3(source, str(package), project.transformContext(), options)
    opened = QgsVectorLayer(str(package), layer.name)
    assert opened.isValid(), package
    opened.setTitle(layer.title)
    colour = ",".join(map(str, layer.colour))
    opened.renderer().setSymbol(QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}))
    return opened


def add_layout(project: QgsProject) -> None:
    """Add the tiny layout `page`, for GetPrint."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("page")
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(2, 2))
    item = QgsLayoutItemMap(layout)
    item.attemptResize(QgsLayoutSize(2, 2))
    item.setExtent(QgsRectangle(-9, -9, 9, 9))
    layout.addLayoutItem(item)
    project.layoutManager().addLayout(layout)


def write_project(name: str, layers: tuple[Layer, ...]) -> None:
    """Write a project that publishes every layer by every protocol."""
    project = QgsProject()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    ids = [project.addMapLayer(open_layer(layer, project)).id() for layer in layers]
    project.writeEntry("WMSRootName", "/", "everything")
    project.writeEntry("WMSCrsList", "/", ["EPSG:4326"])
    project.writeEntry("WFSLayers", "/", ids)
    for action in ("Insert", "Update", "Delete"):
        project.writeEntry("WFSTLayers", action, ids)
    for entry in ("WMTSLayers", "WMTSPngLayers"):
        project.writeEntry(entry, "Layer", ids)
    add_layout(project)
    assert project.write(str(Path.cwd() / f"{name}.qgs"))


def main() -> None:
    """Write them all."""
    for name, layers in PROJECTS.items():
        write_project(name, layers)


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main()
