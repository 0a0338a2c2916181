"""The text of a first project file: what all have, and the parts for water quality or for levels alone."""

STANDARD = "who"
TEMPLATE = """\
# A gwcube project. Run it with `gwcube run`; a second run does only what has changed.
# Paths are relative to this file. Keys are the command line's options, with underscores.
format = 1
title = {title}
output = {output}
{steps}# overlay = "site_plan.dxf"  # or a vector file, or a georeferenced image
{catalogs}
# Your own text. Under an analyte, notes = "..." opens its chapter.
[report]
# site = ""  # also prepared_for, reference, date, prepared_by and reviewed_by
# summary = "..."
# paper = "letter"  # or "a4"

# Add next year's file to the list, or use a pattern such as "lab/*.csv".
# Files that need other options go in another [[inputs]].
[[inputs]]
{inputs}
# {contents}
[cube]
{to_crs}period = {period}  # year, half, quarter, month or all
aggregate = {aggregate}  # median, mean, max or last

# Analytes that are computed from others. List them under [analytes] too, to map them.
# [derived]
# sar = true  # or another name that `gwcube derive` knows; or a formula, as in ratio = "Na / Cl"

# By default the grid covers the wells, in cells of about a twentieth of their spacing.
[grid]
# resolution = 100
# bounds = {bounds}
# boundary = "aquifer.gpkg"  # without one, only the area around the wells counts

# For all analytes. Under an analyte, the same keys hold for it alone.
[defaults]
# method = "auto"  # or {methods}
# time = {last_period}  # one period, or a window from/to; by default every period
{where}{limits}# exclude = ["MW-1"]  # wells to leave out; an analyte's own list replaces this one
# formats = ["contours", "netcdf", "ascii"]
# depth = "well_depth"  # an attribute as the third coordinate; then at_depth = [20, 100]
# by = "aquifer"  # maps for each value of an attribute
# domains = "fault_blocks.gpkg"  # wells do not inform each other across these polygons

{own_tables}# The step plan says which wells to keep, sample less or drop, and where to drill.
# [plan]
# tolerance = 0.2
# add = 3

# The step sampling needs costs, and plan uses them too.
# [sampling]
# accuracy = "20%"  # or budget = 20000
# well_cost = 500
# visit_cost = 100
# sample_cost = 40
# data_cost = 10

{analytes}"""

OF_QUALITY = {
    "steps": f"""\
steps = ["maps", "validation", "plume"]  # also "zonal", "plan", "entropy", "network", "frequency" and "sampling"
standard = "{STANDARD}"  # or "epa", "eu" or "india"; it applies to the analytes that it has a limit for
""",
    "limits": """\
# threshold = 50  # in place of the standard; lower_limit is for a floor
# thresholds = [100, 1000]  # further ones, such as action levels, to show in the report
{flow}  # heads, or a bearing: plumes are shaped along it, as far as the wells bear that out
# source = "releases.csv"  # x and y of known releases
""",
    "own_tables": """\
# Without a thickness (in meters), a plume's mass is per meter. Either can be a raster.
# [plume]
# porosity = 0.25
# thickness = 5
# add = 3  # site wells that would close it
# transect = "fence.gpkg"  # with conductivity in m/d: the mass that crosses this line

""",
}
OF_LEVELS = {
    "steps": 'steps = ["maps", "change"]  # also "validation", "plan", "entropy", "network" and "frequency"\n',
    "limits": "",
    "own_tables": """\
# The trend and the change in storage, for each polygon of the boundary. By default they span the last ten years.
[change]
{season}# start = 2015
# end = 2024
# specific_yield = 0.15  # or a raster; without it, 0.1 is assumed

""",
}
OF_HEADS = """\
{ground}# unconfined = true  # the water table does not rise above the ground
# control = "rivers.gpkg"  # stages or contours that the map is held to
# pumping = "pumps.csv"  # well, x, y, rate and perhaps date
# conductivity = 10  # in m/d; with porosity, for the velocity of flow
# interval = 5  # between contours
"""
