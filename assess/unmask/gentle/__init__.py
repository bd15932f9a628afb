"""The default method: a few small bells that raise audibility, each with its purpose.

Start at `method`. It takes a `sketch` of the tracks, from which a `model` foretells what any EQ
would do. `fitting` chooses bells on that model toward an `aim`, the true meters check the
`limits`, and `purposes` says what each bell is for. `room` does the same for one raised stem.
"""
