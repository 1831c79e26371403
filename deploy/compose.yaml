# Runs three shard nodes, a coordinator and etcd on one machine.
# First build the image and create the certificates and an API key, as README.md describes.
name: reckon

x-reckon: &reckon
  image: reckon:0.1.0
  restart: unless-stopped
  stop_grace_period: 45s
  mem_limit: 2g
  read_only: true
  cap_drop: [ALL]

x-cluster: &cluster
  RECKON_CLUSTER_CA: /etc/reckon/ca.crt
  RECKON_CLUSTER_CERT: /etc/reckon/coordinator.crt
  RECKON_CLUSTER_KEY: /etc/reckon/coordinator.key
  RECKON_LOG_FORMAT: json

x-node: &node
  <<: *reckon
  command: [shard-node, --listen, "0.0.0.0:9301", --data, /data, --metrics, "127.0.0.1:9302"]
  healthcheck:
    test: [CMD, coordinator, ready, --url, "http://127.0.0.1:9302"]
    interval: 5s
  environment:
    <<: *cluster
    RECKON_CLUSTER_CERT: /etc/reckon/node-1.crt
    RECKON_CLUSTER_KEY: /etc/reckon/node-1.key

services:
  setup:
    image: reckon:0.1.0
    profiles: [setup]
    entrypoint: [coordinator]
    environment:
      RECKON_CREDENTIALS: /etc/reckon/credentials.json
    volumes: ["secrets:/etc/reckon"]

  etcd:
    image: quay.io/coreos/etcd:v3.4.23
    restart: unless-stopped
    command:
      - etcd
      - --data-dir=/data
      - --listen-client-urls=https://0.0.0.0:2379
      - --advertise-client-urls=https://etcd:2379
      - --client-cert-auth
      - --trusted-ca-file=/etc/reckon/ca.crt
      - --cert-file=/etc/reckon/etcd.crt
      - --key-file=/etc/reckon/etcd.key
      - --auto-compaction-retention=1h
    volumes: ["secrets:/etc/reckon:ro", "etcd:/data"]

  node-1:
    <<: *node
    volumes: ["secrets:/etc/reckon:ro", "node-1:/data"]
  node-2:
    <<: *node
    volumes: ["secrets:/etc/reckon:ro", "node-2:/data"]
  node-3:
    <<: *node
    volumes: ["secrets:/etc/reckon:ro", "node-3:/data"]

  coordinator:
    <<: *reckon
    command: [coordinator, serve, --http, "0.0.0.0:9200", --repositories, /backups]
    environment:
      <<: *cluster
      RECKON_ETCD: https://etcd:2379
      RECKON_NODE: node-1:9301,node-2:9301,node-3:9301
      RECKON_CREDENTIALS: /etc/reckon/credentials.json
      RECKON_TLS_CERT: /etc/reckon/coordinator.crt
      RECKON_TLS_KEY: /etc/reckon/coordinator.key
    healthcheck:
      test: [CMD, coordinator, ready, --url, "https://localhost:9200", --ca, /etc/reckon/ca.crt]
      interval: 5s
    depends_on: [etcd, node-1, node-2, node-3]
    ports: ["127.0.0.1:9200:9200"]
    volumes: ["secrets:/etc/reckon:ro", "backups:/backups"]

volumes:
  secrets:
  backups:
  etcd:
  node-1:
  node-2:
  node-3:
