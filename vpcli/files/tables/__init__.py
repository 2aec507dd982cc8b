"""Text tables and workbooks.

A file becomes rows of `cells` (`delimited`, `workbook`). `longest_run`, `headers` and `grid` gather
evidence about them. From it, `reading` decides which way the signals run and where a record starts,
and asks `files.roles` what each column is. `table` takes the signals out and puts them back.
"""
