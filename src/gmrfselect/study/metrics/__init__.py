"""What is scored: the functions behind the entries of ``study.metrics``."""
