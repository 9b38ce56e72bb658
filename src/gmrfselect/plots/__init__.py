"""Drawing that fits, station maps and study reports share."""
