"""Writes the projects of `town` for QGIS Server into the current folder. It needs the system's Python, with PyQGIS."""

from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsLayerTreeGroup,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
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


def open_coverage(layer: Layer) -> QgsRasterLayer:
    """Open the layer as a raster."""
    opened = QgsRasterLayer(str(layer.write_raster(Path.cwd())), layer.name)
    assert opened.isValid(), layer.name
    opened.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    opened.setTitle(layer.title)
    return opened


def group_of(layer: Layer, project: QgsProject) -> QgsLayerTreeGroup:
    """Return the innermost of the layer's groups, creating those that are missing."""
    group = project.layerTreeRoot()
    for name in layer.groups:
        inner = group.findGroup(name)
        group = group.addGroup(name) if inner is None else inner
    return group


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
    ids: list[str] = []
    coverage_ids: list[str] = []
    for layer in layers:
        opened = open_coverage(layer) if layer.is_coverage else open_layer(layer, project)
        project.addMapLayer(opened, False)
        group_of(layer, project).insertLayer(0, opened)
        (coverage_ids if layer.is_coverage else ids).append(opened.id())
    groups = sorted({group for layer in layers for group in layer.groups})
    project.writeEntry("WCSLayers", "/", coverage_ids)
    project.writeEntry("WMSRootName", "/", "everything")
    project.writeEntry("WMSCrsList", "/", ["EPSG:4326"])
    project.writeEntry("WFSLayers", "/", ids)
    for action in ("Insert", "Update", "Delete"):
        project.writeEntry("WFSTLayers", action, ids)
    for entry in ("WMTSLayers", "WMTSPngLayers"):
        project.writeEntry(entry, "Layer", ids)
        project.writeEntry(entry, "Group", groups)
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
