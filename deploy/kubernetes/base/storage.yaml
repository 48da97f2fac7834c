# Only the runner reads traces and writes results, so no storage needs to be shared.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bcs-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
