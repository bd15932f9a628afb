"""Models of hearing, and the measures of a mix that rest on them.

The models are defined for mono sound at 44.1 kHz. Inside this package a *signal* is such
an array with time on its last axis; the ``measure_*`` calls take any audio and convert it.
"""
