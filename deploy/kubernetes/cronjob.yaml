# A DaskJob has no schedule, so this CronJob creates one each night. docs/deployment.md has the commands.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: qprp-launcher
spec:
  schedule: "0 2 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 7200
  jobTemplate:
    spec:
      activeDeadlineSeconds: 72000
      backoffLimit: 3
      podFailurePolicy:
        rules:
          # These codes come back the same on a second try. Any other failure is retried, and the run resumes.
          - action: FailJob
            onExitCodes: {containerName: launch, operator: In, values: [1, 2, 3]}
      template:
        spec:
          serviceAccountName: qprp-launcher
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: launch
              image: alpine/kubectl:1.34.1 # any image with sh and a kubectl that suits your cluster
              command: [sh, /nightly/launch.sh]
              env:
                - {name: HOME, value: /tmp}
              resources:
                requests: {cpu: 50m, memory: 64Mi}
                limits: {memory: 256Mi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: nightly, mountPath: /nightly, readOnly: true}
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: nightly, configMap: {name: qprp-nightly}}
            - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: qprp-launcher
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: qprp-launcher
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskjobs]
    verbs: [create, delete, get, list, watch]
  - apiGroups: [""]
    resources: [pods, pods/log]
    resourceNames: [qprp-nightly-runner]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: qprp-launcher
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: qprp-launcher}
subjects:
  - {kind: ServiceAccount, name: qprp-launcher}
---
# Holds job.yaml, its tables and the run folders. Only the runner mounts it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: qprp-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
# Only the cluster's own pods reach the scheduler and the workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: qprp-nightly
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: qprp-nightly}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: qprp-nightly}
