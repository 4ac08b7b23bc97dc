# One host: copy .env.example to .env, fill it in, and run `docker compose up`.
x-holdfast: &holdfast
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgres://holdfast:${POSTGRES_PASSWORD:?set it in .env}@postgres/holdfast
    REDIS_URL: redis://redis
    STORAGE_URL: ${STORAGE_URL:-file:///var/lib/holdfast/storage}
    PORT: "8080"
  volumes: [storage:/var/lib/holdfast/storage]
  stop_grace_period: 30s
  restart: unless-stopped
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  api:
    <<: *holdfast
    ports: ["127.0.0.1:8080:8080"]
  worker:
    <<: *holdfast
    command: worker
    deploy: { replicas: 2 }
  migrate:
    <<: *holdfast
    command: migrate
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
  postgres:
    image: postgres:17
    environment: { POSTGRES_USER: holdfast, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD}" }
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: { test: "pg_isready -h localhost -U holdfast", interval: 2s, retries: 30 }
    restart: unless-stopped
  redis:
    image: redis:7
    command: redis-server --save ""
    restart: unless-stopped

volumes:
  postgres:
  storage:
