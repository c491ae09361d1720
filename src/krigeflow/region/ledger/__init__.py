"""What arrived in a region, and what each run made of it. It only grows."""
