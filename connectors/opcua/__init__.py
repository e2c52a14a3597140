"""Live values from OPC UA servers. Nothing here writes to a server or calls a method on one.

A `collector` runs a `link` for each server, which `connect`s and keeps a `session` open. `lookup`
finds the tags' nodes. Values come by `subscribe` or `poll`, a unit's `intake` takes out any
`members` and puts them on its `grid`, and the rows wait in its `feed`.
`gaps` fills outages from `history`. `simulation` is a server, for trying all this without a plant.
"""
