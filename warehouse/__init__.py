"""The DuckDB warehouse: schema, migrations, publishing and queries."""
