# Adds SpiceDB, on a PostgreSQL of its own, to compose.yaml. Put SPICEDB_TOKEN
# and GRAPH_DATABASE_PASSWORD in .env too, each from `openssl rand -hex 32`
# (Compose cuts these two at a "$"), and run:
#
#   docker compose -f compose.yaml -f spicedb.yaml up -d --build
#
# The replicas get a new, empty database, which is what an import needs. The one
# that they had stays in its volume.

x-replica: &replica
  environment:
    SPICEDB_URL: http://spicedb:8443
    SPICEDB_TOKEN: ${SPICEDB_TOKEN:?a key for SpiceDB}
  depends_on:
    spicedb:
      condition: service_healthy

x-spicedb: &spicedb
  image: authzed/spicedb:v1.56.2
  environment:
    SPICEDB_DATASTORE_ENGINE: postgres
    SPICEDB_DATASTORE_CONN_URI: postgres://spicedb@graph-database/spicedb?sslmode=disable
    PGPASSWORD: ${GRAPH_DATABASE_PASSWORD:?a password for SpiceDB's database}
    SPICEDB_GRPC_PRESHARED_KEY: ${SPICEDB_TOKEN:?a key for SpiceDB}

services:
  one: *replica
  two: *replica

  postgres:
    volumes: ["postgres-beside-spicedb:/var/lib/postgresql/data"]

  spicedb:
    <<: *spicedb
    # Its caches would keep an expired relationship in force.
    command: [serve, --http-enabled, --telemetry-endpoint=, --skip-release-check, --dispatch-cache-enabled=false, --dispatch-cluster-cache-enabled=false]
    healthcheck:
      test: ["CMD", "grpc_health_probe", "-addr=127.0.0.1:50051"]
      interval: 2s
      retries: 30
    depends_on:
      spicedb-migration:
        condition: service_completed_successfully
    restart: unless-stopped

  spicedb-migration:
    <<: *spicedb
    command: [datastore, migrate, head, --skip-release-check]
    depends_on:
      graph-database:
        condition: service_healthy

  graph-database:
    image: postgres:17
    environment:
      POSTGRES_USER: spicedb
      POSTGRES_DB: spicedb
      POSTGRES_PASSWORD: ${GRAPH_DATABASE_PASSWORD:?a password for SpiceDB's database}
    volumes: ["graph:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "spicedb"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres-beside-spicedb:
  graph:
