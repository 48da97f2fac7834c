# Only the runner mounts it, and passes traces and results on, so it need not be shared.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bcs-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
