"""Array kernels: NumPy and numba only. Series go in, numbers come out."""

from .util.compiling import watch_compiler

watch_compiler()
