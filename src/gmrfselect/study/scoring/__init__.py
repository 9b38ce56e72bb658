"""Running one method on the replicates of one scenario."""
