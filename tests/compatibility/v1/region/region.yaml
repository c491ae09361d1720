name: meuse
surveys: inbox
out: maps
schedule: "0 6 1 1 *"
timezone: Europe/Amsterdam
combine: latest
date: sampled
date_format: "%d/%m/%Y"
site_radius: 2
settle_seconds: 0.5
max_rmse: 900
max_nmse: 2
keep_runs: 5
keep_cache_days: 10
resources: {cpu: 2, memory: 3}
settings:
  preset: paper
  clusters: 1
  fit.ga: {population: 8, generations: 3}
  validation: {folds: 2}
  reading: {value: zinc, crs: "EPSG:28992"}
  map: {cell: 200, exceed: [500]}
