"""The one web server and browser player, which the listening test and the studio share.

`server` listens, `messages` reads requests and makes responses, and `static` has what both pages
load: the player, requests, helpers for the document and for touch, and the base style.
"""
