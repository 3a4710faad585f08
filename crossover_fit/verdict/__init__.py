"""Whether a result's numbers can be trusted. Checks yield remarks, and `tolerances` has their limits.

One fault upsets many tests, so a fit's checks are made in this order, and the first fault stands alone:

1. `common` and `copies`: what is wrong with the input, the Δ that was given, the pairing or the copies;
2. `shifts`, for the response method: a twist past its range, or shifts near the noise;
3. `common`: a chain that is out of order or out of equilibrium, or too short;
4. the method's own law: `laws` (through `departures`), `shifts` or `modes`;
5. `common`: a quantity that is missing, or has no statistical error.
"""
