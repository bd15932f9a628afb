"""Hafezi and Reiss's automatic equalisers.

Start at `band_masking`, their measure. `offline` sets fixed cuts from it, and `live` moving ones.
"""
