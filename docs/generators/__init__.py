"""The parts of the manual that are written from the code. `python docs/fill_tables.py` runs them."""
