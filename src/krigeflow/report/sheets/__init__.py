"""Maps for print and for pasting: each a PNG with its title, legend, scale bar and north arrow."""
