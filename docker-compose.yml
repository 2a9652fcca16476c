# Keymaker, Synapse and Element Web, for trying out on this computer. See docs/setup.md.
#
#   docker compose up --build --detach
#   docker compose exec keymaker keymaker user add alice
#
# Then open http://localhost:8081.
name: keymaker

services:
  # Writes both servers' settings, with fresh secrets, on the first start.
  configure:
    build: { context: ., target: configure }
    environment:
      SERVER_NAME: localhost
      AUTH_DIR: /var/lib/keymaker
      AUTH_LISTEN: 0.0.0.0:8080
      AUTH_INTERNAL_URL: http://keymaker:8080/
      AUTH_PUBLIC_URL: http://localhost:8080/
      GATEWAY_LISTEN: 0.0.0.0:8090
      SYNAPSE_DIR: /var/lib/synapse
      SYNAPSE_LISTEN: 0.0.0.0:8008
      SYNAPSE_INTERNAL_URL: http://synapse:8008/
      SYNAPSE_PUBLIC_URL: http://localhost:8090/
    volumes:
      - keymaker:/var/lib/keymaker
      - synapse:/var/lib/synapse

  keymaker:
    build: .
    depends_on:
      configure: { condition: service_completed_successfully }
    environment:
      KEYMAKER_HOMESERVER_PUBLIC_URL: http://localhost:8090/
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8090:8090"]
    volumes:
      - keymaker:/var/lib/keymaker

  # It publishes no port: clients reach it through the gateway.
  synapse:
    image: matrixdotorg/synapse:v1.163.2
    user: "10001:10001"
    entrypoint: [python, -m, synapse.app.homeserver, --config-path, /var/lib/synapse/homeserver.yaml]
    depends_on:
      keymaker: { condition: service_healthy }
    volumes:
      - synapse:/var/lib/synapse:nocopy

  element:
    image: vectorim/element-web:latest
    depends_on: [synapse]
    ports: ["127.0.0.1:8081:80"]
    volumes:
      - ./deploy/element.json:/app/config.json:ro

volumes:
  keymaker:
  synapse:
