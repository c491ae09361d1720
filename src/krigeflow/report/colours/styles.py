"""QGIS styles. QGIS applies `NAME.qml` by itself when it opens the `NAME.tif` beside it."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from krigeflow.report.colours.legends import Legend, class_legend, legend_of
from krigeflow.report.map_files import MapFiles


def qgis_style(legend: Legend) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="AllStyleCategories")
    ends = {"classificationMin": min(legend.breaks, default=0), "classificationMax": max(legend.breaks, default=0)}
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        {name: f"{value:.12g}" for name, value in ends.items()},
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
        alphaBand="-1",
    )
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    tops = [*(f"{each:.12g}" for each in legend.breaks), "inf"]
    for top, colour, label in zip(tops, legend.colours, legend.labels, strict=True):
        SubElement(shader, "item", value=top, color=colour, label=label, alpha="255")
    return _written(root)


def _paletted(names: dict[int, str]) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="AllStyleCategories")
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = SubElement(renderer, "colorPalette")
    for (code, name), colour in zip(names.items(), class_legend(names).colours, strict=True):
        SubElement(palette, "paletteEntry", value=str(code), color=colour, label=name, alpha="255")
    return _written(root)


def _written(root: Element) -> str:
    indent(root)
    return f"<!DOCTYPE qgis>\n{tostring(root, encoding='unicode')}\n"


def raster_styles(files: MapFiles) -> dict[str, str]:
    """By file name, for each of a map's rasters."""
    clusters = int(files.raster("clusters").extremes()[1]) if "clusters.tif" in files.names else 1
    layers = [name.removesuffix(".tif") for name in files.names if name.endswith(".tif")]
    return {
        f"{layer}.qml": _paletted(files.class_names)
        if layer == "class"
        else qgis_style(legend_of(layer, files.record.classes, files.limits, clusters))
        for layer in layers
    }
