"""A study as it is written: its keys, its sweeps and its layout, checked and expanded."""
