# The default: validation chooses among the options of each stage.
outliers: suspect
transform: [identity, sqrt, log]
clusters: [1, 2]
local_models: [false, true]
calibrate: true
clustering: {blend: true}
fit:
  objective: likelihood
  optimiser: ga
  ga: {population: 16, generations: 4}
  log_scale: true
  polish: true
  average: true
  own_range: true
local: {measure: likelihood}
kriging: {neighbours: 32, seamless: true, patches: true}
validation: {scheme: map, folds: 5}
