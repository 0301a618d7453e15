"""The live explorer. The address of a page holds its whole state; start at `page.py`."""
