preset: auto
seed: 3
transform: log
clusters: [1, 2]
local_models: false
nested: false
fit.ga: {population: 12, generations: 4}
reading: {value: zinc, crs: "EPSG:28992"}
map: {cell: 200, quantiles: [0.9], exceed: [500.0]}
