"""The labelled layer: time axes, arguments, dask and CF attributes around the kernels."""
