# Clustered GA kriging as Yasojima and others publish it, with the sill calibrated after the search.
outliers: z-score
trend_degree: 2
clusterer: kmeans
clusters: 3
nugget: false
non_negative: false
reading: {detection_limit_factor: 0.5}
fit:
  model: matern
  objective: leave-one-out
  optimiser: ga
  ga: {population: 50, generations: 20, crossover: 0.9, mutation: 0.1}
  bounds: {kappa: [0, 1]}
  lags: {lags: 10}
kriging: {neighbours: null}
validation: {scheme: random, folds: 10}
