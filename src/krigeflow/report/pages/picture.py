"""A run's leading map as one small image, for Prefect's UI."""

import io

from PIL import Image

from krigeflow.analysis.leading import LAYER_OF, MEDIAN
from krigeflow.report.map_files import MapFiles
from krigeflow.report.summary import why_the_median

_SIDE = 760  # pixels


def caption(files: MapFiles) -> str:
    return f"The median, since {why_the_median(files.record)}" if files.lead == MEDIAN else "The mean"


def picture(files: MapFiles) -> bytes:
    """Its sheet, made smaller and with fewer colours, since it lies in Prefect's database."""
    image, buffer = Image.open(io.BytesIO(files.folder.read(files.names[f"{LAYER_OF[files.lead]}.png"]))), io.BytesIO()
    image.thumbnail((_SIDE, _SIDE), Image.Resampling.BOX)
    image.quantize(dither=Image.Dither.NONE).save(buffer, "png")
    return buffer.getvalue()
