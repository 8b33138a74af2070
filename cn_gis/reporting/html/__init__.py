"""How the report looks: its page, tables and maps."""
