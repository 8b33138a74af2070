"""Rain and flow: daily records, tables of storms, and observed events."""
