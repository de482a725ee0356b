#!/bin/sh
# Makes the certificates for one cluster's mutual TLS, and the Dask configuration that demands them.
# Usage: make-certificates.sh FOLDER [MOUNT_POINT]
# MOUNT_POINT is where the cluster's processes see FOLDER. They need DASK_CONFIG=MOUNT_POINT/dask.yaml.
set -eu
umask 077
mkdir "${1:?name a new folder for the certificates}"
cd "$1"
mount_point=${2:-$PWD}

new_certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 "$@"
}
new_certificate -subj "/CN=qprp-batch authority" -keyout ca.key -out ca.pem \
    -addext "keyUsage=critical,keyCertSign"
new_certificate -subj "/CN=qprp-batch member" -keyout member.key -out member.pem -CA ca.pem -CAkey ca.key \
    -addext "basicConstraints=critical,CA:FALSE"
# Dask admits any certificate from the authority, so its key must not outlive this script.
rm ca.key

cat > dask.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: "$mount_point/ca.pem"
      scheduler: &member
        cert: "$mount_point/member.pem"
        key: "$mount_point/member.key"
      worker: *member
      client: *member
END
