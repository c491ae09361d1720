"""The model of time: which readings krige a date, how fast they age, and which of them stand out."""
