# Fitting and interpolation together, after Li and others.
non_negative: false
reading: {detection_limit_factor: 0.5}
fit:
  model: [spherical, exponential, gaussian]
  objective: fio
  fio_weight: 0.5
  sill_is_variance: true
  optimiser: ga
  ga: {population: 200, generations: 200, crossover: 1.0, mutation: 0.01, crowding: true}
  lags: {lags: 20, azimuths: [0, 45, 90, 135], tolerance: 22.5}
kriging: {neighbours: 16}
validation: {scheme: random, folds: 5}
