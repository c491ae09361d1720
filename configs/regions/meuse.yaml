# An example region. Paths are relative to this file, or s3:// URLs; docs/regions.md has every key.
#   mkdir -p out/inbox && krigeflow serve configs/regions/meuse.yaml
#   cp data/meuse.csv out/inbox
name: meuse
surveys: ../../out/inbox
out: ../../out/maps
schedule: "0 6 * * *"
timezone: Europe/Amsterdam
combine: history
max_nmse: 0.8
settings:
  reading: {value: zinc, crs: "EPSG:28992"}
  map: {cell: 20, mask: ../../data/meuse-outline.geojson}
