# A scheduler, two workers and one run, on one machine. Both folders must exist:
#   TRACES=/path/to/plate OUT=/path/to/results RUN_AS=$(id -u) \
#     docker compose -f deploy/compose.yaml up --build --exit-code-from run
name: bcs

x-common: &common
  image: bcs-dask
  pull_policy: never # the image is built here, and is in no public registry
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  scheduler:
    <<: *common
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
    # Only the dashboard, and only for this machine: whoever reaches port 8786 can run code.
    ports: ["127.0.0.1:8787:8787"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8787/health")
      interval: 5s
      start_period: 60s

  worker:
    <<: *common
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 3GiB]
    scale: 2 # one for each core
    mem_limit: 3g
    depends_on:
      scheduler: {condition: service_healthy}

  run:
    <<: *common
    command: [bcs, run, /data/traces, --out, /data/results]
    user: "${RUN_AS:-1000}:0" # the owner of OUT
    environment:
      BCS_SCHEDULER: tcp://scheduler:8786
      BCS_WORKER_WAIT: 2 minutes
      BCS_PRIMER: ${PRIMER:-} # empty: detect each file's primer
    volumes:
      - type: bind
        source: ${TRACES:?set TRACES to the folder of traces}
        target: /data/traces
        read_only: true
      - type: bind
        source: ${OUT:?set OUT to a folder for the results}
        target: /data/results
    depends_on:
      scheduler: {condition: service_healthy}
      worker: {condition: service_started}
