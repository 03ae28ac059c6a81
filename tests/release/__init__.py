"""What release 0.1.0 wrote and offered, all of which must keep working.

`stored/` was written by `record.py` at commit 3088564, and is never written again. Later versions
may add names. A number may change only where the released one was wrong.
"""
