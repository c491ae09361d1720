"""The pages' templates. Text from a survey is always escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from krigeflow.report.summary import number
from krigeflow.survey.positions.crs import crs_label

TEMPLATES = Environment(
    loader=PackageLoader("krigeflow.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
TEMPLATES.filters |= {"number": number, "crs_label": crs_label}
