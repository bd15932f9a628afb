"""What everything else is built from.

Start at `audio`, for samples and their rate, and `blocks`, for streams of them. `errors`,
`progress` and `threads` are plumbing; `input_limits` and `gain_text` check what users give.
`player` is how audio shows in a notebook.
"""
