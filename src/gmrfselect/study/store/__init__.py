"""What is kept between runs, and what it came from."""
