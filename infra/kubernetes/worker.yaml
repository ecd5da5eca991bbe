# Bind this account to a cloud role that may read and write the bucket.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: topogrid-worker
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topogrid-worker
spec:
  replicas: 3
  # A run needs workers of its own release, so releases are never mixed.
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: topogrid-worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topogrid-worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      serviceAccountName: topogrid-worker
      enableServiceLinks: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: topogrid-worker
          # The slots follow the CPU limit.
          args: [--drain=110s]
          envFrom:
            - configMapRef:
                name: topogrid-worker
            # TEMPORAL_API_KEY, AWS_ACCESS_KEY_ID and the like, if needed.
            - secretRef:
                name: topogrid-worker
                optional: true
          ports:
            - name: http
              containerPort: 9090
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
