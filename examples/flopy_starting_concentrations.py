"""Krige synthetic nitrate onto a rotated, irregular MODFLOW 6 grid, as starting concentrations.

python examples/flopy_starting_concentrations.py OUTPUT_FOLDER

It needs FloPy, but not MODFLOW itself.
"""

import sys

import flopy
import numpy as np

import gwcube as gw

aquifer = gw.SyntheticAquifer()
cube = gw.make_cube(aquifer.samples[aquifer.samples["date"] >= "2023"], wells=aquifer.wells)

simulation = flopy.mf6.MFSimulation(sim_ws=sys.argv[1], verbosity_level=0)
flopy.mf6.ModflowTdis(simulation)
transport = flopy.mf6.ModflowGwt(simulation, modelname="transport")
flopy.mf6.ModflowIms(simulation)
widths, heights = np.geomspace(100, 400, 36), np.full(25, 200.0)
flopy.mf6.ModflowGwtdis(
    transport, nrow=heights.size, ncol=widths.size, delr=widths, delc=heights, xorigin=502_500, yorigin=1_800, angrot=15
)

# Each cell's mean, in an array of the grid's shape.
start = gw.predict(cube, "nitrate", transport.modelgrid, time=2023, block=True, model_unit="m")

flopy.mf6.ModflowGwtic(transport, strt=start.to_numpy())
simulation.write_simulation(silent=True)
print(f"Starting concentrations from {start.min():.1f} to {start.max():.1f} mg/L")
