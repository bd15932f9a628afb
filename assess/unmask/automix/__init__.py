"""Ronan et al.'s automatic mix: EQ and compression for each track, found by search.

Start at `method`. A `search` turns the `controls` of a `fast_model` of the mix toward a `goal`.
"""
