"""Monte Carlo errors and their traps. `docs/statistics.md` has the equations, in the same words.

A `chain` is one set of spectra in Markov order. An estimate's `influence` has a term for each of its
configurations. `shared` makes an error of that, through `pairing` and `autocorrelation`. `history` tests
that a chain is in equilibrium.
"""
