"""From daily rain and flow to a table of observed storms."""
