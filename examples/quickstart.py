"""Move three numbers as little as possible so that they add up to 13 and stay within their bounds."""

import normsol

result = normsol.solve([1, 1, 1], 13, lb=0, ub=[2, 10, 10], x0=[1, 2, 3], w=[1, 2, 4])
print(result)
print("x =", result.x.round(6))

# The bounds allow 22 at most, and the answer says so.
impossible = normsol.solve([1, 1, 1], 23, lb=0, ub=[2, 10, 10])
print(impossible.explain())
