# One front end and any number of workers around a PostgreSQL queue:
#   export CFM_TOKEN=... POSTGRES_PASSWORD=...
#   docker compose -f docker/compose.yaml up --build --scale worker=4
name: cfm

x-environment: &environment
  CFM_STORE: postgresql://cfm@database/cfm
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

x-daemon: &daemon
  build: {context: .., dockerfile: docker/Dockerfile}
  restart: unless-stopped
  cap_drop: [ALL]
  depends_on:
    database: {condition: service_healthy}

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: cfm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cfm]
      interval: 2s
      retries: 30

  front:
    <<: *daemon
    environment:
      <<: *environment
      CFM_TOKEN: ${CFM_TOKEN:?choose a token for the clients}
      CFM_WORKERS: "0"
      # It refuses a job that needs more than a worker has.
      CFM_MAX_MEMORY: ${WORKER_JOB_MEMORY:-3G}
    ports: ["127.0.0.1:8080:8080"]

  worker:
    <<: *daemon
    environment:
      <<: *environment
      CFM_BIND: 127.0.0.1
      CFM_MAX_MEMORY: ${WORKER_JOB_MEMORY:-3G}
    deploy:
      replicas: 2

volumes:
  database:
