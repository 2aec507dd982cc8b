"""Text tables and workbooks.

A file becomes rows of cells (`delimited`, `workbook`). `longest_run` finds the rows that hold the
data and `headers` their names, which `data_block` puts together. `column_roles` decides which
columns are signals, and `table` reads those and writes them back.
"""
