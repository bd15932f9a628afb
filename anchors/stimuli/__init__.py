"""Sounds made to be rated: references, anchors, degradations and noise bursts.

Start at `sets`, which writes the `references`, the `quality` anchors, the `degradations` and the
`bursts`.
"""
