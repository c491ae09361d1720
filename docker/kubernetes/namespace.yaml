apiVersion: v1
kind: Namespace
metadata:
  name: krigeflow
  labels: {pod-security.kubernetes.io/enforce: restricted}
---
# The watcher and all Jobs share this. It is needless if the surveys, the store and the maps are all on S3.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: krigeflow-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: deny-ingress
spec:
  podSelector: {}
  policyTypes: [Ingress]
