# Laid over compose.yaml, this gives each run, and its containerised stages, containers of their own.
# The worker gets the Docker socket, which is as good as root on the host.
services:
  deploy:
    command:
      - sh
      - -c
      - >-
        krigeflow deploy /etc/krigeflow/region.yaml --create-folders --pool containers --type docker
        --image krigeflow:0.1.0 --volume krigeflow_data:/data --network krigeflow_default

  worker:
    command: [prefect, worker, start, --pool, containers, --type, docker]
    group_add: ["${DOCKER_GID:?set DOCKER_GID to the group of /var/run/docker.sock}"]
    volumes: ["/var/run/docker.sock:/var/run/docker.sock"]
