"""Which analytes free product (NAPL) in a well speaks for."""

import re

from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key, words

FREE_PRODUCT = "free product"
NAMES = ("NAPL", "LNAPL", "DNAPL", FREE_PRODUCT, "free phase", "NAPL thickness", "LNAPL thickness", "product thickness")

_PETROLEUM = re.compile(
    r"(total )?([omp] )*(tphs?|trh|btex|gro|dro|benzene|toluene|ethyl ?benzene|xylenes?|petroleum)\b.*"
    r"|(gasoline|diesel) range organics\b.*"
)


def dissolves_from_product(name: str, settings: ReadingSettings) -> bool:
    if settings.free_product is None:
        return bool(_PETROLEUM.fullmatch(words(name)))
    return label_key(name).lower() in (label_key(each).lower() for each in settings.free_product)
