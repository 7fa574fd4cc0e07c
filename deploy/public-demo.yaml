# A public demo in one container, on SQLite. Anyone can sign in as any of the
# five characters. Put it behind whatever gives your host HTTPS.
#
#   PUBLIC_URL=https://todo.example.com docker compose -f deploy/public-demo.yaml up -d --build

services:
  zentodo:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      PUBLIC_URL: ${PUBLIC_URL:?the address that visitors use}
      DEMO_LOGIN: "true"
      CORS_ORIGINS: ""
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  data:
