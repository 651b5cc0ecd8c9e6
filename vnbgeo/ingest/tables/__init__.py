"""Tables of rows, from delimited text, workbooks, Parquet and vector layers."""
