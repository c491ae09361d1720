name: pm10
surveys: inbox
out: maps
combine: history
settle_seconds: 0.5
settings:
  transform: [identity, log]
  fit.ga: {population: 8, generations: 3}
  validation: {folds: 2}
  reading: {sites: stations.csv, crs: "EPSG:32632"}
  map: {cell: 50000, exceed: [50]}
