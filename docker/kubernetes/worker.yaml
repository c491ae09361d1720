apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: worker}
  template:
    metadata:
      labels: {app: worker}
    spec:
      serviceAccountName: worker
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # A worker that starts before its pool exists never gets the server's requests to delete Jobs.
        - name: await-pool
          image: krigeflow:0.1.0
          args: [sh, -c, "until prefect work-pool inspect krigeflow >/dev/null; do sleep 5; done"]
          env:
            - {name: PREFECT_API_URL, value: "http://server:4200/api"}
            - name: PREFECT_API_AUTH_STRING
              valueFrom:
                secretKeyRef: {name: krigeflow, key: PREFECT_API_AUTH_STRING}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      containers:
        - name: worker
          image: krigeflow:0.1.0
          args:
            [prefect, worker, start, --pool, krigeflow, --type, kubernetes, --no-create-pool-if-not-found, --with-healthcheck]
          env:
            - {name: PREFECT_API_URL, value: "http://server:4200/api"}
            - name: PREFECT_API_AUTH_STRING
              valueFrom:
                secretKeyRef: {name: krigeflow, key: PREFECT_API_AUTH_STRING}
            # The health check has no password, so it stays on loopback.
            - {name: PREFECT_WORKER_WEBSERVER_HOST, value: 127.0.0.1}
            - {name: PREFECT_WORKER_QUERY_SECONDS, value: "2"}
            # So that it deletes the Job of a run that is cancelled while the worker submits it.
            - {name: PREFECT_WORKER_ENABLE_CANCELLATION, value: "true"}
            # With these two, the worker needs no right beyond its namespace.
            - {name: PREFECT_INTEGRATIONS_KUBERNETES_OBSERVER_NAMESPACES, value: krigeflow}
            - {name: PREFECT_INTEGRATIONS_KUBERNETES_CLUSTER_UID, value: krigeflow}
          livenessProbe:
            exec:
              command: [python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health')"]
            initialDelaySeconds: 120
            periodSeconds: 30
            timeoutSeconds: 10
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: worker
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: worker
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, delete, get, list, watch]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: worker
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: worker}
subjects:
  - {kind: ServiceAccount, name: worker, namespace: krigeflow}
