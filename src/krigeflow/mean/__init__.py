"""The mean of the latent value: a trend in the position, and what covariates explain."""
