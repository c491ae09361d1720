"""The lines over a map: contours, the water table and its flow, a site plan, and a plume's open side."""
