# Two replicas on one PostgreSQL, behind Caddy, which gets the certificate.
# In this folder, after `zentodo init policies`, put DOMAIN, ISSUER, AUDIENCE and
# POSTGRES_PASSWORD in .env, with any other setting of zentodo's, and run:
#
#   docker compose up -d --build

x-replica: &replica
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  env_file: .env
  environment:
    PUBLIC_URL: https://${DOMAIN:?the name that points at this host}
    DATABASE_URL: postgres://zentodo@postgres/zentodo?sslmode=disable
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?a password for the database}
    POLICY_DIR: /policies
    ISSUER: ${ISSUER:?your identity provider}
    AUDIENCE: ${AUDIENCE:?the audience of its access tokens}
    CORS_ORIGINS: ${CORS_ORIGINS:-}
  volumes: ["./policies:/policies:ro"]
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 30s

services:
  one: *replica
  two: *replica

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: zentodo
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?a password for the database}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "zentodo"]
      interval: 2s
      retries: 30
    restart: unless-stopped

  proxy:
    image: caddy:2
    environment:
      DOMAIN: ${DOMAIN:?the name that points at this host}
    ports: ["80:80", "443:443"]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    depends_on: [one, two]
    restart: unless-stopped

volumes:
  postgres:
  certificates:
