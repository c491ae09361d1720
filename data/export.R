# Writes meuse.csv and meuse-outline.geojson from the R package sp. Run it in this folder.
library(sp)
data(meuse)
data(meuse.area)
write.csv(meuse[c("x", "y", "cadmium", "copper", "lead", "zinc", "elev", "dist")], "meuse.csv", row.names = FALSE, quote = FALSE)
ring <- paste(sprintf("[%d,%d]", as.integer(meuse.area[, 1]), as.integer(meuse.area[, 2])), collapse = ",")
writeLines(paste0(
  '{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::28992"}},',
  '"features":[{"type":"Feature","properties":{"name":"Meuse flood plain"},',
  '"geometry":{"type":"Polygon","coordinates":[[', ring, ']]}}]}'
), "meuse-outline.geojson")
