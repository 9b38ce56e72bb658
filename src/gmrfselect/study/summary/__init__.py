"""From the scores of replicates to estimates, intervals and cautions."""
