"""Array types, compiled kernels, row-wise vector arithmetic and keyed random numbers."""
