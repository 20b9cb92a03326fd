"""The kernels of `repair`. All arrays of samples are C-contiguous float64, with time last."""
