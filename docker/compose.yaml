# A Prefect server on PostgreSQL, a worker and the watcher. docs/containers.md says how to start and use it.
name: krigeflow

x-krigeflow: &krigeflow
  image: krigeflow:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-client: &client
  <<: *krigeflow
  environment:
    PREFECT_API_URL: http://server:4200/api
    PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?set PREFECT_AUTH=USER:PASSWORD}
    KRIGEFLOW_NOTIFY:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_DEFAULT_REGION:
    AWS_ENDPOINT_URL:
  volumes:
    - data:/data
    - ${REGION:-./region.yaml}:/etc/krigeflow/region.yaml:ro

services:
  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to letters and digits}
    networks: [database]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *krigeflow
    pull_policy: build
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set PREFECT_AUTH=USER:PASSWORD}
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      # Kept in memory, a run's lease would be lost in a restart, and its region's one slot never freed.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED: events,flow_runs
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /tmp/ui
    networks: [default, database]
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["server:/home/krigeflow/.prefect"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: python -c "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"
      interval: 10s
      start_period: 2m

  deploy:
    <<: *client
    restart: "no"
    command: [krigeflow, deploy, /etc/krigeflow/region.yaml, --create-folders]
    depends_on:
      server: {condition: service_healthy}

  worker:
    <<: *client
    command: [prefect, worker, start, --pool, krigeflow]
    depends_on:
      deploy: {condition: service_completed_successfully}

  watcher:
    <<: *client
    command: [krigeflow, watch, /etc/krigeflow/region.yaml, --heartbeat, /tmp/heartbeat]
    depends_on:
      deploy: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD-SHELL, "find /tmp/heartbeat -mmin -10 | grep -q ."]
      start_period: 1m

networks:
  database: {internal: true}

volumes:
  data:
  postgres:
  server:
