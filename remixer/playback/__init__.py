"""Sound that is heard now, through the computer's devices.

`remix live`: `routes` joins an input to an output. A `relay` keeps the device fed whether or not
the remix is ready, and a `playhead` holds the delay.

`remix play`: a `player` goes through `track`s, each of which keeps a remix ready for the `faders`.
"""
