"""Logs: tables of times and values, in the forms of docs/reference/logs.md.

`reader` leads. `header` and `columns` find what each column means, by `options` and `roles`;
`timestamps` reads the times; `non_data_lines` and `row_filter` account for what is left out;
`retime` and `rows` correct and check the rest; and `summary` words the warnings.
"""
