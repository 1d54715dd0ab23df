"""Share a vessel's demanded force among its thrusters at each control tick, with the least effort.

Thrust and its rate of change are limited. A demand that is out of reach is met as nearly as it can be.
"""

import numpy as np

import normsol

# Port and starboard propellers, two tunnel thrusters at the bow and one at the stern.
configuration = np.array(
    [
        [1.0, 1.0, 0.0, 0.0, 0.0],  # surge, kN
        [0.0, 0.0, 1.0, 1.0, 1.0],  # sway, kN
        [0.2, -0.2, 1.0, 0.8, -0.9],  # yaw moment over half the length, kN
    ]
)
capacity = np.array([200.0, 200.0, 60.0, 60.0, 80.0])
ramp = 15.0  # kN a tick

ticks = np.arange(40)
gust = 230 * np.exp(-(((ticks - 20) / 8) ** 2))
demands = np.column_stack([np.minimum(10 * ticks, 80), gust, 0.1 * gust])

allocator = normsol.Solver(configuration, demands[0], w=1 / capacity, on_infeasible="closest")
thrust = np.zeros(len(capacity))
thrusts = []
for tick, demand in enumerate(demands):
    allocator.update(
        b=demand, lb=np.maximum(-capacity, thrust - ramp), ub=np.minimum(capacity, thrust + ramp)
    )
    result = allocator.solve()
    thrust = result.x
    thrusts.append(thrust)
    if tick % 5 == 0:
        kilonewtons = "".join(f"{round(force):5}" for force in thrust)
        print(f"tick {tick:2}: {result.status:10} thrust{kilonewtons}, {result.residual:4.1f} kN short")
