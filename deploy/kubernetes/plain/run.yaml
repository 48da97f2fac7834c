apiVersion: batch/v1
kind: Job
metadata:
  name: bcs-run
spec:
  backoffLimit: 3 # a new pod goes on where the last one stopped
  podFailurePolicy:
    rules:
      - action: FailJob # status 2 is a wrong call, which another try cannot mend
        onExitCodes: {operator: In, values: [2]}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: bcs
        app.kubernetes.io/component: run
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
        fsGroup: 1000 # makes the volume writable
      containers:
        - name: run
          image: bcs-dask
          command: [bcs, run]
          args: [$(TRACES), --out, $(OUT), --scheduler, "tcp://bcs-scheduler:8786"]
          envFrom:
            - configMapRef: {name: bcs-run}
            - secretRef: {name: bcs-bucket, optional: true}
          volumeMounts:
            - {name: data, mountPath: /data}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: bcs-data}
