"""The HTML report, drawn from the warehouse alone."""
