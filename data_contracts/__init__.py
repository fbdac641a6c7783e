"""Each table, declared once: grain, columns, units and rules."""
