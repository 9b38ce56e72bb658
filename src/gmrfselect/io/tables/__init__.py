"""Delimited text, workbooks and DataFrames."""
