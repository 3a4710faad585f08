"""A whole study from one file: `plan` reads and checks it, `running` fits it, and `folder` writes it out.

`inputs` reads a lattice's spectra by its options, and serves the commands too.
"""
