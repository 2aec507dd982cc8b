"""Text tables and workbooks.

A file becomes rows of cells (`delimited`, `workbook`). `data_block` finds the rows that hold the
data, and `signal_columns` decides which columns are signals.
"""
