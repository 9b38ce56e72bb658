"""A user's own functions and files, and the process that they run in."""
