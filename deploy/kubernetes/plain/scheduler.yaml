apiVersion: apps/v1
kind: Deployment
metadata:
  name: bcs-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate} # two schedulers behind one Service would split the cluster
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: bcs
      app.kubernetes.io/component: scheduler
  template:
    metadata:
      labels: *labels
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
---
apiVersion: v1
kind: Service
metadata:
  name: bcs-scheduler
spec:
  type: ClusterIP
  selector:
    app.kubernetes.io/name: bcs
    app.kubernetes.io/component: scheduler
  ports:
    - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
    - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
