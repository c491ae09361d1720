# Writes the sample data from the R packages sp and gstat. Run it in this folder.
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

library(spacetime)
data(DE_RB_2005, package = "gstat")
air <- as(DE_RB_2005, "data.frame")
air <- air[air$time >= "2005-01-23" & air$time <= "2005-03-05", ]
air$station <- as.character(air$station_european_code)
stations <- unique(data.frame(station = air$station, x = round(air$coords.x1), y = round(air$coords.x2)))
write.csv(stations[order(stations$station), ], "pm10/stations.csv", row.names = FALSE, quote = FALSE)
for (week in split(air, as.integer(as.Date(air$time) - as.Date("2005-01-23")) %/% 7)) {
  lines <- c("station,date,PM10 (µg/m³)", paste(week$station, week$time, week$PM10, sep = ","))
  writeLines(lines, sprintf("pm10/week-to-%s.csv", max(week$time)), useBytes = TRUE)
}
