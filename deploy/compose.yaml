# A scheduler, workers and one submit on a single Docker host. docs/deployment.md has the commands.
x-member: &member
  image: qprp-batch
  # Your own ids, so that the containers can read your key and the results belong to you.
  user: "${QPRP_USER:?set it to your user and group ids, as in 1000:1000}"
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    DASK_CONFIG: /tls/dask.yaml
    DASK_SCHEDULER_ADDRESS: tls://scheduler:8786
  volumes:
    - &certificates "${QPRP_TLS:?set it to the full path of the certificates}:/tls:ro"

services:
  scheduler:
    <<: *member
    command: [dask, scheduler, --protocol, tls, --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *member
    command: [dask, worker, --nthreads, "1", --memory-limit, 2GB, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    restart: unless-stopped
    deploy:
      replicas: ${QPRP_WORKERS:-2}

  submit:
    <<: *member
    command: [qprp-batch, submit, "${QPRP_JOB:-job.yaml}"]
    depends_on: [scheduler, worker]
    volumes:
      - *certificates
      - "${QPRP_DATA:?set it to the full path of the folder that holds the job}:/data"

networks:
  default:
    # No way in or out. Remove this line for input or output on s3://.
    internal: true
