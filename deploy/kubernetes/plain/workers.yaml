apiVersion: apps/v1
kind: Deployment
metadata:
  name: bcs-worker
spec:
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: bcs
      app.kubernetes.io/component: worker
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
        - name: worker
          image: bcs-dask
          command: [dask, worker, "tcp://bcs-scheduler:8786"]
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
---
# Needs the metrics server. Without one, delete this and give the Deployment its replicas.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: bcs-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: bcs-worker}
  minReplicas: 1
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 50}
