"""Recordings in tables: text, spreadsheets and Parquet."""
