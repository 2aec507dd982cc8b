"""Text tables and workbooks.

A file becomes rows of cells (`delimited`, `workbook`). `longest_run`, `headers`, `axis_row` and
`columns` gather evidence about those cells, and decide nothing. `reading` makes the whole decision
from it: which way the signals run, what each column is, and where a new record starts. `table` then
takes the signals out of the `grid` and puts them back.
"""
