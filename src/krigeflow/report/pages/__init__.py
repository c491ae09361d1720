"""`report.html` and `index.html`: their sentences, charts, templates and scripts."""
