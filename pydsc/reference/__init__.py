"""Short, plain NumPy versions of the native kernels: the specification they are tested against.

They are slow, and are not part of the supported interface.
"""
