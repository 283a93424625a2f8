"""Results on disk: Parquet files with their fingerprints, and the DuckDB file published from them."""
