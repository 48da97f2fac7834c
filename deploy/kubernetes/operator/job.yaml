apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: bcs
  labels:
    app.kubernetes.io/name: bcs # the operator hands it to every pod, for the network policy
spec:
  job:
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
          # The operator sets DASK_SCHEDULER_ADDRESS.
          args: [$(TRACES), --out, $(OUT), --scheduler, $(DASK_SCHEDULER_ADDRESS)]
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
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: scheduler
              image: bcs-dask
              command: [dask, scheduler]
              args: [--host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
              env:
                # Through the API the autoscaler need not have the scheduler's version of Dask.
                - name: DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES
                  value: >-
                    ["distributed.http.scheduler.api", "distributed.http.scheduler.info",
                    "distributed.http.health", "distributed.http.statics"]
                # A run shows the scheduler only a few samples for each worker. By Dask's default of
                # five seconds, that would never be enough work to ask for another worker.
                - name: DASK_DISTRIBUTED__ADAPTIVE__TARGET_DURATION
                  value: 100ms
              ports:
                - {name: tcp-comm, containerPort: 8786}
                - {name: http-dashboard, containerPort: 8787}
              startupProbe: # or the liveness probe would kill a scheduler that is slow to start
                httpGet: {path: /health, port: http-dashboard}
                timeoutSeconds: 10
                failureThreshold: 60
              readinessProbe:
                httpGet: {path: /health, port: http-dashboard}
                timeoutSeconds: 10
              livenessProbe:
                httpGet: {path: /health, port: http-dashboard}
                timeoutSeconds: 10
                failureThreshold: 12
              resources:
                requests: {cpu: 500m, memory: 512Mi}
                limits: {memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: bcs
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
      worker:
        replicas: 1
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: worker
              image: bcs-dask
              # The autoscaler retires a worker by the name that the operator gave it.
              command: [dask, worker, $(DASK_SCHEDULER_ADDRESS), --name, $(DASK_WORKER_NAME)]
              args: [--nthreads, "1", --memory-limit, 3GiB, --dashboard-address, "0.0.0.0:8788"]
              envFrom:
                - secretRef: {name: bcs-bucket, optional: true}
              ports:
                - {name: http-dashboard, containerPort: 8788}
              livenessProbe:
                httpGet: {path: /health, port: http-dashboard}
                timeoutSeconds: 10
                failureThreshold: 30 # a busy worker answers late
              resources:
                requests: {cpu: "1", memory: 1Gi}
                limits: {memory: 3Gi}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
