# The region of `make demo-monitor`; docs/tutorial.md walks through it.
name: germany-pm10
surveys: ../../out/monitor/inbox
out: ../../out/monitor/maps
settle_seconds: 1
settings:
  reading: {sites: ../../data/pm10/stations.csv, crs: "EPSG:32632"}
  map: {exceed: 50, cell: 4000}
