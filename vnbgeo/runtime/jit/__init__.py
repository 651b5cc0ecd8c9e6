"""What `kernels` changes in Numba: its cache, and how much work it does to compile."""
