# A StatefulSet, because each collector keeps the name of its chain, and any unfinished erasure, on a volume of its own.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: otel-audit
spec:
  serviceName: otel-audit
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: otel-audit
  template:
    metadata:
      labels:
        app.kubernetes.io/name: otel-audit
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "4318"
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        # Otherwise each mount would open the collector's files to the group again.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: otel-audit
      containers:
        - name: collector
          image: otel-audit
          args: [start, --config, /etc/otel-audit/otel-config.yaml]
          env:
            - name: AUDIT_ADMIN_TOKEN
              valueFrom:
                secretKeyRef:
                  name: otel-audit
                  key: admin-token
          ports:
            - name: http
              containerPort: 4318
            - name: grpc
              containerPort: 4317
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 10
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            timeoutSeconds: 10
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /var/lib/otel-audit
            - name: config
              mountPath: /etc/otel-audit
              readOnly: true
            - name: secrets
              mountPath: /run/secrets/otel-audit
              readOnly: true
      volumes:
        - name: config
          configMap:
            name: otel-audit
        - name: secrets
          secret:
            secretName: otel-audit
            defaultMode: 288 # 0440
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
---
apiVersion: v1
kind: Service
metadata:
  name: otel-audit
spec:
  selector:
    app.kubernetes.io/name: otel-audit
  ports:
    - name: http
      port: 4318
      targetPort: http
    - name: grpc
      port: 4317
      targetPort: grpc
      appProtocol: kubernetes.io/h2c
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: otel-audit
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: otel-audit
