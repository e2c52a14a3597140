"""Keep other systems' copies of the alarms current.

A `mirror` takes the store's events in order, and gives their `payloads` to a `transport`: a
`webhook` or an `mqtt` broker.
"""
