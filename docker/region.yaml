# The region that Compose runs. Inside the containers, /data is the shared volume.
name: meuse
surveys: /data/inbox
out: /data/maps
ledger: /data/ledger
schedule: "0 6 * * *"
settings:
  reading: {value: zinc, crs: "EPSG:28992"}
