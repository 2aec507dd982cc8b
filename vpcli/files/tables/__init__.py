"""Text tables and Excel workbooks.

`delimited` and `workbook` turn a file into rows of `cells`. `data_block` finds the rows of data,
and `headers` what stands above them. `reading` decides which way the signals run, and `table` takes
them out and puts them back. `skeleton` packs the rest of a table for a .vpz file.
"""
