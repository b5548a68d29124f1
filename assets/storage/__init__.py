"""The workspace on disk: its settings, its Parquet lake and the warehouse views."""
