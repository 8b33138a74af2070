"""Any table, in any dialect: its text, header, numbers, dates and units of measure."""
