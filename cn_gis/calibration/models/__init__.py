"""A fitted model: its equations, its intervals and its file."""
