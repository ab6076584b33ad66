"""Successive cancellation: a residual, the weights that whiten it, and the replicas taken from it.

All of it works on short-time spectra. There a multipath channel is one product in each cell, and
any jammer, with its echoes, is one small matrix in each band.
"""
