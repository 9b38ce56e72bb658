"""What a method returns: calling estimators, in Python or R, and checking their results."""
