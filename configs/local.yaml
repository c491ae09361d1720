# A variogram at each anchor, after Machuca-Mory and Deutsch, and each target kriged with its own.
local_models: true
non_negative: false
reading: {detection_limit_factor: 0.5}
fit: {model: spherical, objective: short-lags, optimiser: gauss-newton}
local: {measure: correlogram, weighting: ends, power: 2}
kriging: {neighbours: 32, seamless: true}
validation: {scheme: random, folds: 5}
