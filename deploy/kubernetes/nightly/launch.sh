#!/bin/sh
# Runs the DaskJob beside this script and ends with qprp-batch's own exit code, so that the CronJob shows the outcome.
# It watches the runner's pod, because the operator can leave a finished DaskJob marked as running.
set -u
manifest=$(dirname "$0")/daskjob.yaml
runner=qprp-nightly-runner
lost=4

remove() {
    kubectl delete --filename "$manifest" --ignore-not-found --cascade=foreground --timeout=300s
}
runner_field() {
    kubectl get pod "$runner" --output "jsonpath={$1}"
}

# A launcher that was killed leaves its DaskJob behind.
remove || exit $lost
trap remove EXIT
trap 'exit 143' TERM INT
kubectl create --filename "$manifest" || exit $lost

misses=0
while :; do
    if phase=$(runner_field .status.phase); then misses=0; else misses=$((misses + 1)); fi
    case $phase in Succeeded | Failed) break ;; esac
    if [ $misses -ge 30 ]; then
        echo "There has been no pod $runner for five minutes. Is the Dask operator running?" >&2
        exit $lost
    fi
    sleep 10
done

kubectl logs "$runner"
code=$(runner_field '.status.containerStatuses[0].state.terminated.exitCode')
# An evicted pod has no exit code.
exit "${code:-$lost}"
