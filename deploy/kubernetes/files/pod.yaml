apiVersion: v1
kind: Pod
metadata:
  name: bcs-files
spec:
  terminationGracePeriodSeconds: 1
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
    fsGroup: 1000 # makes the volume writable
  containers:
    - name: files
      image: bcs-dask
      command: [sleep, infinity]
      volumeMounts:
        - {name: data, mountPath: /data}
      resources:
        requests: {cpu: 100m, memory: 64Mi}
        limits: {memory: 512Mi}
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
  volumes:
    - name: data
      persistentVolumeClaim: {claimName: bcs-data}
