"""QGIS's styles and project file, written as XML so that QGIS itself is not needed."""
