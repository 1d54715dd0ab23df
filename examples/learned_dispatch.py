"""Train a small network to schedule three plants. A projection is its last layer. Needs JAX.

Whatever the network has learnt, each schedule meets the load and keeps every plant within its capacity.
"""

import jax
import jax.numpy as jnp
import numpy as np

from normsol.jax import project

rng = np.random.default_rng(0)
capacity = np.array([4.0, 6.0, 5.0])
load, price = rng.uniform(2, 14, (128, 1)), rng.uniform(1, 5, (128, 3))
features = np.c_[load / 7 - 1, price / 2 - 1.5]


def schedule(network):
    wish = jnp.tanh(features @ network[0]) @ network[1]
    return project([1, 1, 1], b=load, lb=0, ub=capacity, x0=wish)


def cost(network):
    output = schedule(network)
    return (price * output + output**2 / 4).sum(axis=1).mean()


@jax.jit
def improve(network):
    return [part - 0.1 * slope for part, slope in zip(network, jax.grad(cost)(network), strict=True)]


network = [jnp.asarray(rng.normal(0, 0.3, shape)) for shape in [(4, 16), (16, 3)]]
for step in range(151):
    if step % 50 == 0:
        output = np.asarray(schedule(network))
        miss, within = (
            abs(output.sum(axis=1) - load[:, 0]).max(),
            np.all((output >= 0) & (output <= capacity)),
        )
        print(
            f"step {step:3}: cost {cost(network):.3f}, load missed by {miss:.0e}, within capacity: {within}"
        )
    network = improve(network)
