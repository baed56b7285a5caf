"""python docs/fill_tables.py: rewrites the parts of the manual that come from the code."""

from generators.pages import BLOCKS, DOCS, filled

if __name__ == "__main__":
    for page in BLOCKS:
        (DOCS / page).write_text(filled(page), encoding="utf-8", newline="\n")
