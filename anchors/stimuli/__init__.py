"""Sounds made to be rated: references, anchors, degradations and noise bursts."""
