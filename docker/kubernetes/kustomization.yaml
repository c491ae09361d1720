# docs/containers.md says how to make the two Secrets, and how to apply this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: krigeflow
resources: [namespace.yaml, postgres.yaml, server.yaml, worker.yaml, watcher.yaml]
# Name your registry's copy of the image here, and in `--image` in watcher.yaml.
images:
  - {name: krigeflow, newName: krigeflow, newTag: 0.1.0}
configMapGenerator:
  - name: regions
    files: [region.yaml]
