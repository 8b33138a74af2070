"""Tables as users have them: lookups, soil groups, storms, rain and flow records, events.

``tables.table.read_table`` is the one reader under all of them.
"""
