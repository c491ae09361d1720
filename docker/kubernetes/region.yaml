# The region that the cluster runs. In every pod, /data is the claim krigeflow-data; s3:// URLs serve as well.
name: meuse
surveys: /data/inbox
out: /data/maps
ledger: /data/ledger
schedule: "0 6 * * *"
settings:
  reading: {value: zinc, crs: "EPSG:28992"}
  execution:
    containers: true
    resources: {cpu: 2, memory: 4}
