# A whole cluster on one machine:
#   docker compose -f infra/compose.yaml up --detach --build --scale worker=3
# Every port is on loopback, and the passwords are for local use only.
name: topogrid

services:
  postgres:
    image: postgres:16.15
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: temporal
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first-run server listens on a socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=temporal]
      interval: 2s
      retries: 60

  # Creates or upgrades Temporal's tables, and exits.
  schema:
    image: temporalio/admin-tools:1.30.3
    depends_on:
      postgres: {condition: service_healthy}
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: "5432"
      SQL_USER: temporal
      SQL_PASSWORD: temporal
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        for db in temporal visibility; do
          temporal-sql-tool --db $$db create
          temporal-sql-tool --db $$db setup-schema -v 0.0
          temporal-sql-tool --db $$db update-schema -d /etc/temporal/schema/postgresql/v12/$$db/versioned
        done

  temporal:
    image: temporalio/server:1.30.3
    restart: unless-stopped
    depends_on:
      schema: {condition: service_completed_successfully}
    environment:
      DB: postgres12
      DB_PORT: "5432"
      DBNAME: temporal
      VISIBILITY_DBNAME: visibility
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: temporal
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic.yaml
    volumes:
      - ./temporal.yaml:/etc/temporal/dynamic.yaml:ro
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 2s
      retries: 60

  # Creates the namespace, and exits.
  namespace:
    image: temporalio/admin-tools:1.30.3
    depends_on:
      temporal: {condition: service_healthy}
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        for attempt in $$(seq 60); do
          temporal operator namespace describe --namespace default && exit
          temporal operator namespace create --namespace default --retention 720h || true
          sleep 2
        done
        exit 1

  ui:
    image: temporalio/ui:2.48.1
    restart: unless-stopped
    depends_on:
      temporal: {condition: service_healthy}
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
      TEMPORAL_NOTIFY_ON_NEW_VERSION: "false"
    ports:
      - 127.0.0.1:8080:8080

  # An S3 gateway over a directory, in which each bucket is a subdirectory.
  store:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    depends_on:
      bucket: {condition: service_completed_successfully}
    command: [--port, ":7070", posix, /data]
    environment:
      ROOT_ACCESS_KEY: topogrid
      ROOT_SECRET_KEY: topogrid-local
    volumes:
      - store:/data
    ports:
      - 127.0.0.1:7070:7070
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7070"]
      interval: 2s
      retries: 60

  # Creates the bucket, and exits.
  bucket:
    image: versity/versitygw:v1.8.0
    entrypoint: [mkdir, -p, /data/topogrid]
    volumes:
      - store:/data

  worker:
    build:
      context: ..
      dockerfile: infra/Dockerfile
    restart: unless-stopped
    depends_on:
      namespace: {condition: service_completed_successfully}
      store: {condition: service_healthy}
    command: [--drain=50s]
    stop_grace_period: 60s
    read_only: true
    tmpfs: [/tmp]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TOPOGRID_STORE: s3://topogrid?endpoint=http://store:7070&use_path_style=true&region=us-east-1
      AWS_ACCESS_KEY_ID: topogrid
      AWS_SECRET_ACCESS_KEY: topogrid-local

volumes:
  postgres:
  store:
