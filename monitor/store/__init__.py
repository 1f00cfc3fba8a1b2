"""History: the SQLite journal, and InfluxDB fed from it."""
