"""From text, specs, tables and networks to a checked problem."""
