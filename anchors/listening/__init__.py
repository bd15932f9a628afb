"""Listening tests: building them, serving them to browsers, and exporting them."""
