"""Listening tests: building them, serving them to browsers, and exporting them.

Start at `build`, which writes a `study`. `server` and `app` serve it to the page in `static`, a
`sitting` is one listener's visit, and `store` keeps the answers.
"""
