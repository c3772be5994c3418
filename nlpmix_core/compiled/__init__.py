"""What the numba kernels are built from. No statistics live here."""
