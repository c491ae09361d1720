# A change to a region renames its ConfigMap, which restarts this pod and so deploys the region again.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: watcher
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: watcher}
  template:
    metadata:
      labels: {app: watcher}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        - name: deploy
          image: krigeflow:0.1.0
          args:
            - sh
            - -c
            - >-
              test -w /data || { echo "User 1000 cannot write to the claim krigeflow-data; run
              chown 1000:1000 on its root once, or take a storage class that honours fsGroup."; exit 1; };
              krigeflow deploy /etc/krigeflow/*.yaml --create-folders --type kubernetes
              --image krigeflow:0.1.0 --namespace krigeflow --volume krigeflow-data:/data
          env:
            - {name: PREFECT_API_URL, value: "http://server:4200/api"}
          envFrom:
            - secretRef: {name: krigeflow}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: regions, mountPath: /etc/krigeflow, readOnly: true}
      containers:
        - name: watcher
          image: krigeflow:0.1.0
          args: [sh, -c, "exec krigeflow watch /etc/krigeflow/*.yaml --heartbeat /tmp/heartbeat"]
          livenessProbe:
            exec: {command: [sh, -c, "find /tmp/heartbeat -mmin -10 | grep -q ."]}
            initialDelaySeconds: 120
            periodSeconds: 60
          env:
            - {name: PREFECT_API_URL, value: "http://server:4200/api"}
          envFrom:
            - secretRef: {name: krigeflow}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: regions, mountPath: /etc/krigeflow, readOnly: true}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: krigeflow-data}
        - name: regions
          configMap: {name: regions}
