"""Text tables and workbooks.

A file becomes rows of cells (`delimited`, `workbook`). `longest_run`, `headers`, `axis_row` and
`dates` gather evidence about those cells. From it, `reading` decides which way the signals run and
where a new record starts, and asks `files.roles` what each column is. `table` then takes the
signals out of the `grid` and puts them back.
"""
