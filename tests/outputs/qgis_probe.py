"""Opens projects and GeoPackages in headless QGIS, and prints what it finds as JSON.

Run by the system's Python, which has QGIS: /usr/bin/python3 qgis_probe.py FILE...
"""

import json
import sys
import tempfile
from pathlib import Path

SIZE = 500


def draw(layers, extent, period=None, paper=(0, 0, 0, 0)):
    """The map's image, and the texts of its labels."""
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QtCore.QSize(SIZE, SIZE))
    settings.setExtent(extent)
    settings.setBackgroundColor(QtGui.QColor(*paper))
    if period:
        settings.setIsTemporal(True)
        settings.setTemporalRange(period)
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert not job.errors(), [error.message for error in job.errors()]
    results = job.takeLabelingResults()  # owns the labels, so it must outlive them
    labels = results.labelsWithinRect(settings.visibleExtent())
    return job.renderedImage(), sorted(label.labelText for label in labels)


def painted(image):
    opacities = image.constBits().asstring(image.byteCount())[3::4]
    return len(opacities) - opacities.count(0)


def legend(layer):
    """As a print layout would word it."""
    root = core.QgsLayerTree()
    node = root.addLayer(layer)
    model = core.QgsLayerTreeModel(root)
    return [
        each.evaluateLabel() if isinstance(each, core.QgsSymbolLegendNode) else each.data(0)
        for each in model.layerOriginalLegendNodes(node)
    ]


def tips(layer):
    """The map tips of the first few features, as they read on the screen."""
    context, page, texts = layer.createExpressionContext(), QtGui.QTextDocument(), []
    for feature in layer.getFeatures(core.QgsFeatureRequest().setLimit(10)):
        context.setFeature(feature)
        page.setHtml(core.QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context))
        texts.append(page.toPlainText())
    return texts


def describe(layer, extent):
    if not layer.isValid():
        return {"valid": False}
    image, labels = draw([layer], extent)
    found = {
        "valid": True,
        "source": layer.source(),
        "crs": layer.crs().authid(),
        "renderer": layer.renderer().type(),
        "legend": legend(layer),
        "painted": painted(image),
        "labels": labels,
    }
    if isinstance(layer, core.QgsVectorLayer):
        found["unaliased"] = [field.name() for field in layer.fields() if not field.alias()]
        found["tips"] = tips(layer)
    return found


def play(project, extent):
    """The caption, and the station loads, of each of the temporal controller's first frames."""
    settings, controller = project.timeSettings(), core.QgsTemporalNavigationObject()
    controller.setTemporalExtents(settings.temporalRange())
    controller.setFrameDuration(core.QgsInterval(settings.timeStep(), settings.timeStepUnit()))
    captions, loads = project.mapLayer("layer_slicings"), project.mapLayer("layer_station_slicings")
    frames = []
    for number in range(min(3, controller.totalFrameCount())):
        period = controller.dateTimeRangeForFrameNumber(number)
        during = loads.temporalProperties().createFilterString(core.QgsVectorLayerTemporalContext(), period)
        frames.append(
            {
                "captions": draw([captions], extent, period)[1],
                "slicings": [feature["slicing_id"] for feature in loads.getFeatures(during)],
                "painted": painted(draw([loads], extent, period)[0]),
            }
        )
    return frames


def open_project(path):
    project = core.QgsProject()
    assert project.read(path), project.error()
    extent = project.viewSettings().defaultViewExtent()
    layers = project.layerTreeRoot().layerOrder()
    assert len(layers) == project.count(), "a layer is missing from the legend"
    shown = [layer for layer in layers if project.layerTreeRoot().findLayer(layer).isVisible()]
    assert draw(shown, extent, paper=(255, 255, 255))[0].save(f"{path}.png")
    return {
        "picture": f"{path}.png",
        "shown": [layer.name() for layer in shown],
        "credit": project.readEntry("CopyrightLabel", "/Label")[0],
        "title": project.title(),
        "crs": project.crs().authid(),
        "layers": {layer.name(): describe(layer, extent) for layer in layers},
        "frames": play(project, extent) if project.mapLayer("layer_slicings") else [],
    }


def open_geopackage(path):
    names = [each.name() for each in core.QgsProviderRegistry.instance().querySublayers(path)]
    layers = {
        name: core.QgsVectorLayer(f"{path}|layername={name}") for name in names if name != "layer_styles"
    }
    extent = layers["region"].extent()
    extent.scale(1.2)
    return {"layers": {name: describe(layer, extent) for name, layer in layers.items()}}


if __name__ == "__main__":
    from qgis import core
    from qgis.PyQt import QtCore, QtGui

    with tempfile.TemporaryDirectory() as profile:
        application = core.QgsApplication([], True, profile)
        application.initQgis()
        openers = {".qgz": open_project, ".gpkg": open_geopackage}
        print(json.dumps([openers[Path(path).suffix](path) for path in sys.argv[1:]]))
        application.exitQgis()
