"""From a kriged latent value to the distribution that is published."""
