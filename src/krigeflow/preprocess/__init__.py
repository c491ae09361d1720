"""What happens to the values before a variogram is fitted."""
