"""What is drawn: the data of each replicate, with its gaps, outliers and truth."""
