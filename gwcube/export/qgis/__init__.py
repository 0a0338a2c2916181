"""What QGIS reads: a style beside each raster, and a project of all. Nothing here needs QGIS."""
