# The default: validation chooses among the options of each stage, and the best few recipes are averaged.
outliers: [contradicted, keep]
transform: [identity, sqrt, log]
trend_degree: [1, 0]
clusters: [1, 2, 3]
clusterer: [kmeans, ward]
nugget: [true, false]
nested: [false, true]
isotropic: [false, true]
local_models: [false, true]
members: 4
calibrate: true
clustering: {blend: true}
fit:
  objective: likelihood
  optimiser: ga
  ga: {population: 20, generations: 6}
  log_scale: true
  polish: true
local: {measure: likelihood}
kriging: {neighbours: 32, seamless: true}
validation: {scheme: map, folds: 5}
