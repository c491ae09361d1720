"""Which files make up a survey, on disk or on S3."""
