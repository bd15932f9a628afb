"""Makes the built-in separator's weights. Run `python -m training --help`."""
