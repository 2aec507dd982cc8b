"""The VP wavelets on the arrays of PyTorch, JAX and CuPy, through the array API."""
