"""Tables for R and pandas: an observation a row, under column names that never change."""
